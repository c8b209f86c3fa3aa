"""A problem that does to its process what a test asks for. It needs no kernels."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import bnp

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Scripted(bnp.Problem):
    """Finds `cost`. Then it proves it, dies, dies if it can make the file `mark`, or waits."""

    cost: int
    then: str = "prove"
    mark: str = ""

    name = "scripted"

    def evaluate(self, solution):
        return solution["cost"]

    def methods(self):
        return {"auto": self._act}

    def _act(self, run):
        run.offer({"cost": self.cost + 1})
        run.offer({"cost": self.cost})
        if self.then == "raise":
            raise ZeroDivisionError("on purpose")
        if self.then == "die" and not os.path.exists(self.mark):
            if self.mark:
                Path(self.mark).touch()
            os.kill(os.getpid(), 9)
        while self.then == "wait" and not run.stopped:
            time.sleep(0.01)
        if self.then != "wait":
            run.prove(self.cost)


def start_command(*words):
    """Start `bnp` in a process of its own, with this problem in the place of the knapsack."""
    code = (
        "import signal, bnp.cli, tests.batch.toys as toys\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it\n"
        "bnp.cli._family = lambda words: toys.Scripted\n"
        "raise SystemExit(bnp.cli.main())"
    )
    command = [sys.executable, "-c", code, *map(str, words)]
    return subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True)
