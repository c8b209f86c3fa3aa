"""Rates, periods and factors in headings and titles are applied, or the user is told."""

import re

import pytest

BODY = "P,1,2,30\nQ,8,7,30\nDemand,10,5\n"
AS_GIVEN, MULTIPLIED = [[1, 2], [8, 7]], [[10, 10], [80, 35]]


@pytest.mark.parametrize(
    ("name", "top", "options", "cost", "note"),
    [
        ("a", "Unit cost", {}, MULTIPLIED, "^$"),
        ("a", "Freight cost per unit\nSite", {}, MULTIPLIED, "^$"),
        ("unit_costs_2031", "Site", {}, MULTIPLIED, "^$"),
        ("costs_2031", "Site", {}, AS_GIVEN, "^$"),
        ("a", "Site/Customer", {}, AS_GIVEN, "^$"),
        ("a", "Cost ($/pallet)", {}, AS_GIVEN, 'not as that per pallet; .* "unit cost"'),
        ("a", "Cost per ton\nSite", {}, AS_GIVEN, "not as that per ton"),
        ("cost_per_ton", "Site", {}, AS_GIVEN, "not as that per ton"),
        ("a", "Cost ($/pallet)", {"per_unit": True}, MULTIPLIED, "^$"),
        ("a", "Cost (000s)", {}, AS_GIVEN, "'000' in the heading"),
    ],
)
def test_what_a_matrix_calls_its_values(heard, name, top, options, cost, note):
    file = f"{name}.csv", f"{top},C1,C2,Capacity\n{BODY}"
    found, told = heard("facility-location", file, **options)
    assert found["cost"] == cost and re.search(note, told), told


def test_a_matrix_of_unit_costs_without_demands(heard):
    found, told = heard("facility-location", "Unit cost,Shop 1,Shop 2\nP,1,2\nQ,8,7")
    assert (found["cost"], told) == (AS_GIVEN, "")


@pytest.mark.parametrize(
    ("name", "text", "note"),
    [
        ("knapsack", "Value (€/kg),Weight,Capacity\n4,5,9", "whole profit, and not as that per kg"),
        ("knapsack", "Value (€/piece),Weight (kg/piece),Capacity\n4,5,9", "^$"),
        ("knapsack", "Value,Weight (t/h),Capacity (t/h)\n4,5,9", "^$"),
        ("knapsack", "Value,Weight,Capacity (g)\n4,5,900", "'Weight' names no unit, .* in g"),
        ("knapsack", "Value,Weight (g),Capacity\n4,5,900", "^$"),
        (
            "bin-packing",
            "Size,Qty\n2.1,1\n\nStock,Length (mm)\nBar,6000",
            "line 1: .* names no unit",
        ),
        ("bin-packing", "Size (mm),Qty\n2100,1\n\nStock,Length\nBar,6000", "^$"),
        ("knapsack", "Value,Weight,Capacity\n1.2m,5,9", "not read as millions"),
        ("gap", "Task,Agent,Cost ($/h),Hours,Limit\nBore,Saw,4,2,9", "not as that per h"),
        ("facility-location", "Site,Customer,Cost (€/day),Rent (€/yr)\nP,u,4,9", "one period"),
        ("facility-location", "Site,Customer,Cost (per year),Rent (per yr)\nP,u,4,9", "^$"),
    ],
)
def test_rates_and_periods(heard, name, text, note):
    assert re.search(note, heard(name, text)[1])
