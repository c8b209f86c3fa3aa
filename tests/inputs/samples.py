"""A small spreadsheet for each family, and ways to save rows as files."""

import csv
import io
import warnings
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

import openpyxl

import bnp

DATA = Path(__file__).resolve().parents[2] / "examples" / "data"

# The files and the options.
SAMPLES = {
    "bin-packing": (["cutting-list"], {"capacity": 6000}),
    "level-packing": (["panels"], {"strip_width": 240}),
    "open-end-packing": (["cutting-list"], {"capacity": 60000}),
    "knapsack": (["cargo"], {"capacity": 150}),
    "gap": (["jobs"], {}),
    "facility-location": (["depots"], {}),
    "p-median": (["depots"], {"medians": 3, "ignore": "Fixed cost"}),
    "network-design": (["network"], {}),
    "overlay": (["overlay"], {}),
    "project-scheduling": (["project-jobs", "project-resources"], {}),
    "routing": (["deliveries"], {"capacity": 1200, "average_speed": 40}),
}


@cache
def family(name):
    return entry_points(group="bnp.problems")[name].load()


def paths(name):
    return [DATA / f"{stem}.csv" for stem in SAMPLES[name][0]]


def sample(name, files=None):
    return family(name).read(files or paths(name), **SAMPLES[name][1])


def rows_of(path):
    return list(csv.reader(path.read_text("utf-8-sig").splitlines()))


def as_csv(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def read_with_notes(name, files, **options):
    """Return the instance in some files as a dictionary, and all its notes as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bnp.InputWarning)
        found = family(name).read(files, **options).to_dict()
    return found, "\n".join(str(each.message) for each in caught)
