"""Timing another checkout of the library in the same run, call by call, in a process of its own."""

import os
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

_SERVE = """
import os, pickle, sys, time
import solver_core
if hasattr(os, "sched_setaffinity"):  # cores differ in what else runs on them
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
solver_core.warm_up()
while sys.stdin.buffer.peek(1):
    name, arguments, options = pickle.load(sys.stdin.buffer)
    began = time.process_time()
    found = getattr(solver_core, name)(*arguments, **options)
    seconds = time.process_time() - began
    numbers = {key: value for key, value in vars(found).items() if isinstance(value, float)}
    pickle.dump((seconds, numbers), sys.stdout.buffer)
    sys.stdout.flush()
"""
HERE = Path(__file__).parents[1]


class Checkout:
    """The library in a folder, such as one made by `git worktree add FOLDER COMMIT`."""

    def __init__(self, folder: Path) -> None:
        if not (folder / "solver_core").is_dir():
            raise SystemExit(f"{folder} holds no solver_core; give the root of a checkout.")
        one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        self._process = subprocess.Popen(
            [sys.executable, "-c", _SERVE],
            cwd=folder,
            env=os.environ | one_thread | {"PYTHONPATH": str(folder.resolve())},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )

    def call(self, name: str, *arguments: Any, **options: Any) -> tuple[float, dict[str, float]]:
        """A public function's processor seconds, and the numbers in its result."""
        pickle.dump((name, arguments, options), self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def __enter__(self) -> "Checkout":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()
