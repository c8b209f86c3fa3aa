"""Solve one MPS file with a peer, on one thread, and print the outcome as JSON.

    python benchmarks/peers.py {scip,highs,cp-sat,gcg,gcg-alone} FILE SECONDS

It imports nothing of bnp, so that a peer can live in an environment of its own. Only the solve
is timed, not reading the model.
"""

import json
import math
import re
import sys
import time
from pathlib import Path


def timed(solve):
    start = time.perf_counter()
    solve()
    return time.perf_counter() - start


def scip_outcome(model, limit):
    model.setParam("limits/time", limit)
    seconds = timed(model.optimize)
    objective = model.getPrimalbound() if model.getNSols() else None
    return model.getStatus() == "optimal", objective, seconds, model.getDualbound()


def scip(path, limit):
    from pyscipopt import Model

    model = Model()
    model.hideOutput()
    model.readProblem(path)
    return scip_outcome(model, limit)


def highs(path, limit):
    import highspy

    solver = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "time_limit": limit, "mip_rel_gap": 0.0}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    solver.readModel(path)
    seconds = timed(solver.run)
    has_solution = solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    objective = solver.getObjectiveValue() if has_solution else None
    solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solved, objective, seconds, solver.getInfo().mip_dual_bound


def cp_sat(path, limit):
    from ortools.linear_solver.python import model_builder

    model, solver, ends = model_builder.Model(), model_builder.Solver("sat"), []
    model.import_from_mps_file(path)
    solver.set_time_limit_in_seconds(limit)
    # It makes continuous variables whole, so those with a fractional limit need a finer grid.
    continuous = [each for each in model.get_variables() if not each.is_integral]
    is_fine = any(0 < each.lower_bound % 1 < 1 for each in continuous)
    scaling = " mip_var_scaling:1e6 mip_max_bound:1e9" * is_fine
    solver.set_solver_specific_parameters("num_workers:1" + scaling)
    seconds = timed(lambda: ends.append(solver.solve(model)))
    status = model_builder.SolveStatus
    objective = solver.objective_value if ends[0] in (status.OPTIMAL, status.FEASIBLE) else None
    bound = None if objective is None else solver.best_objective_bound
    return ends[0] == status.OPTIMAL, objective, seconds, bound


def gcg(path, limit):
    """Give GCG our own decomposition: the equations and the counts link, the rest are blocks."""
    from pygcgopt import Model

    model = Model()
    model.hideOutput()
    model.readProblem(path)
    master, blocks = [], []
    for row in model.getConss():
        if model.getLhs(row) == model.getRhs(row) or row.name.startswith(("least_", "most_")):
            master.append(row)
            continue
        rows, names = [row], set(model.getValsLinear(row))
        for block in [block for block in blocks if not block[1].isdisjoint(names)]:
            blocks = [other for other in blocks if other is not block]
            rows, names = block[0] + rows, block[1] | names
        blocks.append((rows, names))
    model.addDecompositionFromConss(master, *(rows for rows, _ in blocks))
    return scip_outcome(model, limit)


def gcg_alone(path, limit):
    """GCG detects the blocks itself."""
    from pygcgopt import Model

    model = Model()
    model.hideOutput()
    model.readProblem(path)
    return scip_outcome(model, limit)


def report(solved, objective, seconds, bound=None):
    # Not getrusage, whose peak includes that of the parent process. Only Linux has this file.
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    megabytes = int(peak[1]) / 1024 if peak else math.nan
    outcome = {"solved": solved, "objective": objective, "seconds": seconds, "megabytes": megabytes}
    print("\n" + json.dumps(outcome | {"bound": bound}), flush=True)


PEERS = {"scip": scip, "highs": highs, "cp-sat": cp_sat, "gcg": gcg, "gcg-alone": gcg_alone}

if __name__ == "__main__":
    report(*PEERS[sys.argv[1]](sys.argv[2], float(sys.argv[3])))
