"""What a problem family needs to read its files and to validate its fields and solutions."""

from bnp.inputs.cells import plain_name
from bnp.inputs.decimals import common_step, exact_sum, fits, scale_exactly
from bnp.inputs.limits import check_size
from bnp.inputs.matrix import Matrix
from bnp.inputs.notes import note
from bnp.inputs.reader import Option
from bnp.inputs.source import Numbers, Source
from bnp.inputs.table import Table
from bnp.inputs.table_finder import TableLayout
from bnp.inputs.units import convert, in_one_unit, show_measure
from bnp.inputs.values import array, flag, indices, number, solution_field, whole

__all__ = [
    "Matrix",
    "Numbers",
    "Option",
    "Source",
    "Table",
    "TableLayout",
    "array",
    "check_size",
    "common_step",
    "convert",
    "exact_sum",
    "fits",
    "flag",
    "in_one_unit",
    "indices",
    "note",
    "number",
    "plain_name",
    "scale_exactly",
    "show_measure",
    "solution_field",
    "whole",
]
