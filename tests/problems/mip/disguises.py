"""Ways to restate a model in awkward numbers. Each returns a model and how its least cost moves."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse


def _with_rows(model, matrix, least, most):
    names = tuple(f"more_{len(model.least) + k}" for k in range(len(least)))
    return replace(
        model,
        matrix=sparse.vstack([model.matrix, matrix], format="csr"),
        least=np.append(model.least, least),
        most=np.append(model.most, most),
        constraints=model.constraints + names,
    )


def _with_variable(model, cost, lower, upper, integer, column):
    return replace(
        model,
        cost=np.append(model.cost, cost),
        lower=np.append(model.lower, lower),
        upper=np.append(model.upper, upper),
        integer=np.append(model.integer, integer),
        matrix=sparse.hstack([model.matrix, sparse.csr_array(column[:, None])], format="csr"),
        variables=(*model.variables, f"more_{len(model.cost)}"),
    )


def _scaled_rows(model, factor):
    matrix = sparse.csr_array(sparse.diags_array(factor) @ model.matrix)
    return replace(model, matrix=matrix, least=factor * model.least, most=factor * model.most)


def tiny_costs(rng, model):
    return replace(model, cost=model.cost / 2**36, offset=model.offset / 2**36), 2.0**-36


def huge_costs(rng, model):
    return replace(model, cost=model.cost * 2**24, offset=model.offset * 2**24), 2.0**24


def cancelling_costs(rng, model):
    """Add a large multiple of each equation in whole variables to the objective."""
    is_whole = abs(model.matrix) @ ~model.integer == 0
    weight = 2.0 ** rng.choice([24, 30, 33]) * (is_whole & (model.least == model.most))
    offset = model.offset - weight @ np.where(weight > 0, model.most, 0)
    return replace(model, cost=model.cost + weight @ model.matrix, offset=offset), 1.0


def penalty(rng, model):
    """Add a variable that is dear and of no use."""
    row = rng.integers(len(model.least))
    column = np.zeros(len(model.least))
    if math.isinf(model.least[row]) or math.isinf(model.most[row]):
        column[row] = 1 if math.isinf(model.least[row]) else -1
    upper, integer = [1, math.inf][rng.integers(2)], rng.random() < 0.5
    return _with_variable(model, 10.0 ** rng.choice([9, 12]), 0, upper, integer, column), 1.0


def large_rows(rng, model):
    return _scaled_rows(model, np.full(len(model.least), 2.0 ** rng.choice([20, 30]))), 1.0


def small_rows(rng, model):
    return _scaled_rows(model, np.full(len(model.least), 2.0 ** -rng.choice([20, 32]))), 1.0


def other_units(rng, model):
    """Measure the continuous variables in a far smaller unit."""
    factor = np.where(model.integer, 1.0, 2.0 ** rng.choice([20, 28]))
    matrix = sparse.csr_array(model.matrix @ sparse.diags_array(1 / factor))
    bounds = {"lower": model.lower * factor, "upper": model.upper * factor}
    return replace(model, cost=model.cost / factor, matrix=matrix, **bounds), 1.0


def big_m(rng, model):
    """Tie a variable to a free switch."""
    model = _with_variable(model, 0, 0, 1, True, np.zeros(len(model.least)))
    row = np.zeros((1, len(model.cost)))
    row[0, [rng.integers(len(model.cost) - 1), -1]] = 1, -(10.0 ** rng.choice([6, 9]))
    return _with_rows(model, sparse.csr_array(row), [-math.inf], [0]), 1.0


def fixed_load(rng, model):
    """Add a decimal to both sides of each row, by a fixed variable of its own."""
    load = np.full(len(model.least), rng.choice([0.1, 1000.1, 70000.7]))
    for column in np.diag(load):
        model = _with_variable(model, 0, 1, 1, True, column)
    return replace(model, least=(model.least + load).round(8), most=(model.most + load).round(8)), 1


def repeated_rows(rng, model):
    rows = rng.integers(len(model.least), size=2)
    return _with_rows(model, model.matrix[rows], model.least[rows], model.most[rows]), 1.0


DISGUISES = [
    tiny_costs,
    huge_costs,
    cancelling_costs,
    penalty,
    large_rows,
    small_rows,
    other_units,
    big_m,
    fixed_load,
    repeated_rows,
]
