"""A program written against a release must work in every later one.

`public_surface.txt` lists what such a program may use. Its lines are of three kinds:

    name(parameters)        may gain parameters that have defaults
    name has: words         may gain words
    name requires: words    may lose words

Write it anew, to take in additions, with `python -m tests.test_public_surface`.
"""

import argparse
import ast
import dataclasses
import importlib
import inspect
import math
import re
from importlib.metadata import entry_points
from pathlib import Path

import pytest

import bnp
from bnp import cli, inputs

HERE = Path(__file__).resolve().parent
LISTING, FROZEN = HERE / "public_surface.txt", HERE / "inputs" / "version_1"
FAMILIES = {entry.name: entry.load() for entry in entry_points(group="bnp.problems")}
PACKAGES = [
    "bnp",
    "bnp.benders",
    "bnp.inputs",
    "bnp.lagrangean",
    "bnp.search",
    "branching",
    "problems.paths",
    "pricers",
]
PACKAGES += sorted({family.__module__.rpartition(".")[0] for family in FAMILIES.values()})
PRIVATE_CONSTRUCTORS = (inputs.Table, inputs.Matrix)


def words(key, found):
    return f"{key}: {' '.join(sorted(found))}".rstrip()


def call(name, function, is_method=False):
    """Return a signature without annotations, and with `...` for a default that is no literal."""

    def bare(parameter):
        literals = (type(None), bool, int, float, str, tuple)
        is_kept = parameter.default is parameter.empty or type(parameter.default) in literals
        default = parameter.default if is_kept else ...
        return parameter.replace(annotation=parameter.empty, default=default)

    parameters = list(inspect.signature(function).parameters.values())[is_method:]
    return name + str(inspect.Signature(list(map(bare, parameters)))).replace("Ellipsis", "...")


def members(kind):
    """Return the public members of a class, and of its bases other than `Problem`."""
    found = set()
    for base in kind.__mro__:
        is_ours = base.__module__.split(".")[0] in ("bnp", "branching", "pricers", "problems")
        if is_ours and (base is not bnp.Problem or kind is base):
            found |= {*vars(base), *inspect.get_annotations(base)}
            for node in ast.walk(ast.parse(inspect.getsource(base))):
                if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self":
                    found.add(node.attr)
    inherited = dir(bnp.Problem) if bnp.Problem in kind.__mro__[1:] else ()
    return {name for name in found if not name.startswith("_") and name not in inherited}


def class_lines(name, kind, exported):
    is_built = not (issubclass(kind, Exception) or getattr(kind, "_is_protocol", False))
    if is_built and kind not in PRIVATE_CONSTRUCTORS:
        yield call(name, kind)
    bases = [base for base in kind.__mro__[1:] if base in exported or base in (ValueError, tuple)]
    protocols = {"__contains__", "__getitem__", "__iter__", "__len__"} & vars(kind).keys()
    if found := [*members(kind), *protocols, *(f"base={base.__name__}" for base in bases)]:
        yield words(f"{name} has", found)
    if inspect.isabstract(kind):
        yield words(f"{name} requires", kind.__abstractmethods__)
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    for member in sorted(members(kind) - {field.name for field in fields}):
        if inspect.isroutine(method := getattr(kind, member, None)):
            is_plain = inspect.isfunction(inspect.getattr_static(kind, member))
            if callable(method):  # a cached property is a routine too
                yield call(f"{name}.{member}", method, is_plain)


def python_lines():
    modules = [importlib.import_module(package) for package in PACKAGES]
    values = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    classes = set(filter(inspect.isclass, values.values()))
    yield from (words(f"{module.__name__} has", module.__all__) for module in modules)
    for name, value in values.items():
        if value in classes:
            yield from class_lines(name, value, classes)
        elif inspect.isfunction(value):
            yield call(name, value)


def flags(command, family):
    """Return all flags of a command, with `=` where they take a value, and those it requires."""
    parser = argparse.ArgumentParser(add_help=False)
    command.add_arguments(parser, family)
    taken, required = set(), set()
    for action in parser._actions:
        names = [flag + "=" * (action.nargs != 0) for flag in action.option_strings]
        taken.update(
            names or [action.metavar], (n + c for n in names for c in action.choices or ())
        )
        required.update(names or [action.metavar] if action.required else ())
    return taken, required


def command_lines():
    for name, command in cli._COMMANDS.items():
        common, needed = flags(command, None)
        yield words(f"bnp {name} has", common)
        yield words(f"bnp {name} requires", needed)
        for problem, family in sorted(FAMILIES.items()):
            if (
                name != "generate"
                or family.generator.__func__ is not bnp.Problem.generator.__func__
            ):
                taken, required = flags(command, family)
                yield words(f"bnp {name} {problem} has", taken - common)
                if name == "generate":
                    yield words(f"bnp {name} {problem} requires", required - needed)


def file_lines():
    for name, family in sorted(FAMILIES.items()):
        problem = family.read(FROZEN / f"{name}.json")
        yield words(f"{name} --method has", problem.methods())
        yield words(f"{name} --format has", family.formats)
        yield words(f"{name} names has", problem.name_counts())
    result = bnp.Result.read(FROZEN / "gap.result.json").to_dict()
    yield words("a result has", result)
    yield words("a step of its history has", result["history"][0])


def surface():
    lines = [*python_lines(), *command_lines(), *file_lines()]
    return [line for line in lines if not line.endswith(" has:")]


def split(line):
    return re.fullmatch(r"([^(:]*):?(.*)", line).groups()


def accepts_the_calls_of(old, new):
    def parameters(text):
        function = eval(f"lambda {text[1:-1]}: None", {"inf": math.inf})
        return inspect.signature(function).parameters

    old, new = parameters(old), parameters(new)
    for place, (name, was) in enumerate(old.items()):
        if (now := new.get(name)) is None or was.default not in (was.empty, now.default):
            return False
        if was.kind in (was.POSITIONAL_ONLY, was.POSITIONAL_OR_KEYWORD, was.VAR_POSITIONAL):
            if list(new).index(name) != place or now.kind != was.kind:
                return False
        elif now.kind not in (was.kind, was.POSITIONAL_OR_KEYWORD):
            return False
    added = [new[name] for name in new.keys() - old.keys()]
    return all(p.default is not p.empty or p.kind == p.VAR_KEYWORD for p in added)


def breaks(listed, found):
    """Return the listed lines that no longer hold."""

    def holds(key, old):
        if key.endswith(" requires"):
            return set(current.get(key, "").split()) <= set(old.split())
        if key.endswith(" has"):
            return key in current and set(current[key].split()) >= set(old.split())
        return key in current and accepts_the_calls_of(old, current[key])

    current = dict(map(split, found))
    return [line for line in listed if not holds(*split(line))]


def test_all_that_was_public_still_works():
    listed = LISTING.read_text("utf-8").splitlines()
    assert len(listed) > 200
    assert breaks(listed, surface()) == []


@pytest.mark.parametrize(
    ("old", "new", "is_break"),
    [
        ("f(a, b=1, *, c=inf)", "f(a, b=1, d=0, *, c=inf, e=None)", False),
        ("f(a, *, c)", "f(a, c=1)", False),
        ("f(a)", "g(a)", True),
        ("f(a)", "f(b)", True),
        ("f(a, b)", "f(b, a)", True),
        ("f(a, b)", "f(a, *, b)", True),
        ("f(a)", "f(a, *, b)", True),
        ("f(a=1)", "f(a)", True),
        ("f(a=1)", "f(a=2)", True),
        ("f(a, **more)", "f(a)", True),
        ("f(*all)", "f(a=1, *all)", True),
        ("c has: --a", "c has: --a --b", False),
        ("c has: --a", "c has: --a=", True),
        ("c requires: a b", "c requires: a", False),
        ("c requires:", "c requires: a", True),
    ],
)
def test_a_break_is_told_from_an_addition(old, new, is_break):
    assert breaks([old], [new]) == [old] * is_break


@pytest.mark.parametrize("package", PACKAGES)
def test_the_reference_has_every_public_name(package):
    page = (HERE.parent / "docs" / "api.md").read_text("utf-8")
    names = importlib.import_module(package).__all__
    assert [name for name in names if not re.search(rf"`(bnp\.)?{name}[`(]", page)] == []


if __name__ == "__main__":
    lines = surface()
    for line in breaks(LISTING.read_text("utf-8").splitlines(), lines):
        print("No longer holds:", line)
    LISTING.write_text("\n".join(lines) + "\n", "utf-8")
