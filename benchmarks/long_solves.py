"""What it costs to stop and resume a search, and what workers gain.

    python benchmarks/long_solves.py TABLE [NAME ...] [--instances FOLDER]

resume      five runs with a checkpoint, beside one without
kill        runs that are killed at random moments, until one ends
workers     two Dask workers beside one thread
simulation  recorded searches, replayed on up to 256 workers

Run nothing else meanwhile.
"""

import argparse
import multiprocessing
import random
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import replay
from distributed import Client, LocalCluster
from panels import Case, Generated
from tutorial_program import program

import bnp
from problems import assignment, bin_packing, location


def own_pricer(*sizes, **options):
    return program(assignment.generate(*sizes, **options))


# Chosen by one thread's time alone, which is from 10 s to a minute.
CASES = {
    "assignment": Generated(assignment.generate, 10, 100, kind="D", seed=6),
    "location": Generated(location.generate_p_median, 300, 30, seed=1),
    "bin-packing": Case(
        bin_packing.BinPacking,
        "bin-packing/AI403/402_10000_DI_7.txt",
        partial(bin_packing.generate_triplets, 200, capacity=10_000),
    ),
    "own-pricer": Generated(own_pricer, 5, 100, kind="D", seed=0),
}
RUNS = 5


def instance(name, folder):
    return CASES[name].load(folder)[1]


def solve_whole(load):
    bnp.solve(load(), time_limit=2)  # loads the kernels
    whole = bnp.solve(load())
    assert whole.status == "optimal"
    return whole


def resume(load, folder):
    """Four runs get a fifth of the whole solve's time each. The last runs to the end."""
    whole, path = solve_whole(load), folder / "checkpoint"
    limits = [whole.seconds / RUNS] * (RUNS - 1) + [None]
    runs = [bnp.solve(load(), checkpoint=path, time_limit=limit) for limit in limits]
    assert (runs[-1].status, runs[-1].objective) == ("optimal", whole.objective)
    seconds = sum(run.seconds for run in runs)
    return f"one run {whole.seconds:.1f} s, five {seconds:.1f} s: {seconds / whole.seconds:.2f}×"


def solve_with_checkpoint(load, path):
    bnp.solve(load(), checkpoint=path)


def kill(load, folder):
    whole, path, kills, rng = solve_whole(load), folder / "checkpoint", 0, random.Random(0)
    while True:
        context = multiprocessing.get_context("spawn")
        (process := context.Process(target=solve_with_checkpoint, args=(load, path))).start()
        process.join(rng.uniform(1, 10))
        if process.exitcode is not None:
            break
        process.kill()
        process.join()
        kills += 1
    saved = bnp.solve(load(), checkpoint=path, time_limit=0)
    assert (process.exitcode, saved.status, saved.objective) == (0, "optimal", whole.objective)
    return f"the same optimum after {kills} kills"


@contextmanager
def two_workers(folder):
    local = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=str(folder),
    )
    with local, Client(local, set_as_default=False) as client:
        yield client.get_executor(pure=False)


def workers(load, folder):
    """The workers are new, so the time includes their loading of bnp and its kernels."""
    one = solve_whole(load)
    with two_workers(folder) as executor:
        two = bnp.solve(load(), executor=executor)
    assert (two.status, two.objective) == ("optimal", one.objective)
    cells = [f"{result.seconds:.1f} s, {result.nodes} nodes" for result in (one, two)]
    return f"one thread {cells[0]}; two workers {cells[1]}: {one.seconds / two.seconds:.2f}×"


def simulation(load, folder):
    recording = replay.record(load(), solve_whole(load).solution)
    with two_workers(folder) as executor:
        overheads = replay.measure_overheads(load(), executor)
    lines = [f"{recording.nodes} nodes, {recording.seconds:.1f} s; {overheads}"]
    for scale in (1, 100):
        counts, longer = [2**power for power in range(1, 9)], recording.slowed(scale)
        gains = [longer.seconds / replay.simulate(longer, count, overheads) for count in counts]
        cells = "".join(
            f"{count:6}: {gain:5.1f}×" for count, gain in zip(counts, gains, strict=True)
        )
        lines.append(f"  simulated, with nodes that take {scale:3}× as long{cells}")
    return "\n".join(lines)


TABLES = {"resume": resume, "kill": kill, "workers": workers, "simulation": simulation}
RECORDED = ["assignment", "location"]  # a recording needs a depth-first search

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=list(TABLES))
    parser.add_argument("names", nargs="*", help=f"of {', '.join(CASES)}; all by default")
    parser.add_argument("--instances", type=Path, help="without it, generated ones are used")
    args = parser.parse_args()
    for name in args.names or (RECORDED if args.table == "simulation" else CASES):
        with tempfile.TemporaryDirectory() as scratch:
            line = TABLES[args.table](partial(instance, name, args.instances), Path(scratch))
        print(f"{name:12}", line, flush=True)
