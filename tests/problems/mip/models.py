"""Small random pyscipopt models, and SCIP's own verdict on them."""

import numpy as np
import pytest
from hypothesis import strategies as st
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

SEEDS = st.integers(0, 2**32 - 1)


def new_model():
    model = Model()
    model.hideOutput()
    return model


def dot(coefficients, variables):
    return quicksum(float(a) * x for a, x in zip(coefficients, variables, strict=True) if a)


def optimum(model):
    """Return the optimum by SCIP, or None. Its presolving is off, as that has had wrong optima."""
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.optimize()
    assert model.getStatus() in ("optimal", "infeasible")
    value = model.getObjVal() if model.getStatus() == "optimal" else None
    model.freeTransform()
    return value


def assert_agrees(model, result):
    if (expected := optimum(model)) is None:
        assert result.status == "infeasible"
        return
    assert result.status == "optimal", result.message
    assert result.objective == pytest.approx(expected, rel=1e-6, abs=1e-5)
    solution = model.createSol()
    for variable in model.getVars():
        model.setSolVal(solution, variable, result.solution[variable.name])
    assert model.checkSol(solution, original=True)
    assert model.getSolObjVal(solution) == pytest.approx(result.objective, rel=1e-12, abs=1e-9)


def limited(rng, total, value):
    """Return a constraint that the given value nearly always meets."""
    value = float(value + (rng.random() < 0.04) * rng.integers(-3, 4))
    slack = float(rng.integers(3))
    return [
        total <= value + slack,
        total >= value - slack,
        total == value,
        (value - 1 <= total) <= value + slack,
    ][rng.choice(4, p=[0.45, 0.25, 0.2, 0.1])]


def block_angular(seed):
    """Return a model and its blocks. A planted point keeps most of them feasible."""
    rng, model = np.random.default_rng(seed), new_model()
    links, unit = (
        rng.integers(0, 5) or rng.integers(3),
        rng.choice([1, 1, 1 / 7, 1e5, 0], p=[0.4, 0.3, 0.15, 0.1, 0.05]),
    )
    totals, planted, blocks = [quicksum([]) for _ in range(links)], np.zeros(links), []

    def add(kinds, lower, upper, cost, linking, point):
        columns = zip(kinds, lower, upper, cost * unit, strict=True)
        variables = [model.addVar(vtype=k, lb=low, ub=up, obj=c) for k, low, up, c in columns]
        for link in range(links):
            totals[link] += dot(linking[link], variables)
        planted[:] += linking @ point
        return variables

    for _ in range(rng.integers(1, 4)):
        size = rng.integers(2, 6)
        kinds = rng.choice(["I", "C"], size, p=[[1, 0], [0.7, 0.3]][rng.integers(2)]).tolist()
        lower = rng.choice([0, 0, 0, -2, 1], size)
        upper = lower + rng.choice([1, 1, 2, 4], size)
        cost = rng.integers(-9, 10, size)
        linking = rng.integers(-2, 6, (links, size)) * (rng.random((links, size)) < 0.6)
        rows = rng.integers(-3, 9, (rng.integers(1, 3), size)) / rng.choice([1, 1, 4])
        point, state = rng.integers(lower, upper + 1), rng.integers(2**32)
        for _ in range(rng.choice([1, 1, 2, 4])):
            variables = add(kinds, lower.tolist(), upper.tolist(), cost, linking, point)
            same = np.random.default_rng(state)
            limits = [limited(same, dot(row, variables), row @ point) for row in rows]
            blocks.append([model.addCons(limit) for limit in limits])
    for _ in range(rng.integers(3)):
        kind, sign = rng.choice(["I", "C"]), rng.choice([-1, 1])
        bounds = [(0, 3), (-2, 2), (1, 1), (2, None), (None, 1), (None, None)][rng.integers(6)]
        cost = rng.integers(0, 20, 1) * {(2, None): 1, (None, 1): -1}.get(bounds, sign)
        value = np.array([2 if bounds[0] == 2 else 1])
        linking = rng.integers(-3, 4, (links, 1))
        (variable,) = add([str(kind)], bounds[:1], bounds[1:], cost, linking, value)
        if bounds == (None, None):
            model.addCons((2 * variable >= -3) <= 7)
    for total, value in zip(totals, planted, strict=True):
        model.addCons(limited(rng, total, value + rng.choice([0, 0, 1])))
    constant = float(rng.choice([0, 0, 13, -2.5]))
    if rng.integers(2):
        model.setObjective(constant - model.getObjective(), "maximize")
    else:
        model.addObjoffset(constant)
    return model, blocks


def conflict_packing(seed):
    """Identical bins with pairs that may not share one: only regions can branch on these."""
    rng, model = np.random.default_rng(seed), new_model()
    items, bins = rng.integers(4, 8), rng.integers(2, 5)
    weight, demand = rng.integers(2, 8, items), rng.integers(1, rng.integers(2, 4), items)
    pairs = [rng.choice(items, 2, replace=False) for _ in range(rng.integers(3))]
    capacity = int(weight @ demand / bins) + rng.integers(3)
    holds, blocks = [], []
    for _ in range(bins):
        x = [model.addVar(vtype="I", ub=int(most)) for most in demand]
        over = model.addVar(vtype="IC"[seed % 2], ub=6, obj=2)
        late = model.addVar(vtype="B", obj=5)
        rows = [dot(weight, x) <= capacity + over, over <= 6 * late]
        blocks.append([model.addCons(row) for row in rows + [x[a] + x[b] <= 1 for a, b in pairs]])
        holds.append(x)
    for item, pieces in enumerate(demand):
        model.addCons(quicksum(x[item] for x in holds) == int(pieces))
    return model, blocks


def assignment(rng, model, is_plain=False):
    agents, tasks = rng.integers(2, 4), rng.integers(3, 6)
    levels, sense = (1, 0) if is_plain else (rng.integers(1, 3), rng.integers(3))
    cost = rng.integers([-9, -9, 0][sense], 20, (agents, tasks, levels))
    weight = rng.integers(2, 9, cost.shape) / rng.choice([1, 10])
    x = model.addMatrixVar(cost.shape, vtype="B", obj=cost.astype(float))
    for task in range(tasks):
        total = quicksum(x[:, task].flat)
        model.addCons([total == 1, total <= 1, total >= 1][sense])
    for agent in range(agents):
        capacity = round(max(weight[agent].sum() / levels * 0.55, 2 * weight.max()), 1)
        model.addCons(dot(weight[agent].flat, x[agent].flat) <= capacity)


def location(rng, model):
    customers, form = rng.integers(3, 6), rng.integers(5)
    sites = rng.integers(2, customers + 1)
    demand = rng.permutation(8)[:customers] + 1
    x = model.addMatrixVar(
        (sites, customers), vtype="B", obj=rng.integers(0, 30, (sites, customers)) * 1.0
    )
    if form == 0:
        y = [x[site, site] for site in range(sites)]
    else:
        y = [model.addVar(vtype="B", obj=int(rng.integers(25))) for _ in range(sites)]
    for site in range(sites):
        capacity = int(rng.integers(9, 16))
        if form != 1:
            model.addCons(dot(demand, x[site]) <= capacity * (1 if form == 2 else y[site]))
        for variable in x[site] if form in (1, 2, 3) else ():
            model.addCons(variable <= y[site])
        if form == 3:
            model.addCons(y[site] <= x[site, site])
    for customer in range(customers):
        model.addCons(quicksum(x[:, customer]) == 1)
    if rng.integers(2):
        model.addCons([quicksum(y) == 2, quicksum(y) <= 2][rng.integers(2)])
    if rng.integers(2):
        model.addCons(quicksum(y[:2]) >= 1)


def cutting(rng, model):
    items, bins, is_ordered = rng.integers(3, 5), rng.integers(2, 5), rng.integers(2)
    weight, demand = rng.permutation(7)[:items] + 3, rng.integers(1, rng.choice([2, 3]), items)
    y = [model.addVar(vtype="B", obj=3) for _ in range(bins)]
    x = model.addMatrixVar((bins, items), vtype="I")
    for b in range(bins):
        model.addCons(dot(weight, x[b]) <= 11 * y[b])
        if b and is_ordered:
            model.addCons(y[b] <= y[b - 1])
    for item, pieces in enumerate(demand.tolist()):
        total = quicksum(x[:, item])
        model.addCons([total == pieces, total >= pieces][rng.integers(2)])


def alter(rng, model):
    """Make one small change, such as a recogniser might overlook."""
    variables, rows = model.getVars(), model.getConss()
    variable, row = variables[rng.integers(len(variables))], rows[rng.integers(len(rows))]
    few = [variables[k] for k in rng.choice(len(variables), rng.integers(1, 4), replace=False)]
    amount = int(rng.choice([-2, -1, 1, 2]))
    match rng.integers(11):
        case 0:
            total = dot(rng.choice([1, 1, 1, -1, 2], len(few)), few)
            model.addCons([total <= 1, total <= 0, total >= 1, total == 1][rng.integers(4)])
        case 1:
            model.addCoefLinear(row, variable, amount)
        case 2:
            model.addCoefLinear(row, model.getConsVars(row)[-1], amount)
        case 3 if model.getRhs(row) < 1e19:
            model.chgRhs(row, max(model.getRhs(row) + amount, model.getLhs(row)))
        case 4:
            model.chgLhs(row, min(amount + 1, model.getRhs(row)))
        case 5:
            model.delCons(row)
        case 6:
            model.chgVarLb(variable, 1)
        case 7:
            model.chgVarUb(variable, max(variable.getLbOriginal(), rng.integers(2)))
        case 8:
            model.chgVarType(variable, "C")
        case 9:
            model.addCoefLinear(row, model.addVar(vtype="B", obj=amount), int(rng.choice([-1, 1])))
        case _:
            model.chgVarUb(variable, min(variable.getUbOriginal(), 3))
            model.setObjective(model.getObjective() + 4 * amount * variable)
