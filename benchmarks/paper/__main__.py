"""Reproduce the paper's Figures 2 to 4 as plots and tables.

The synthetic study needs no files. The others run when their data is given.
"""

import argparse
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import track
from threadpoolctl import threadpool_limits

from benchmarks.paper import figures, studies
from benchmarks.paper.scoring import Job, score, summarise

_FULL = (10, 300, 500), 100, (1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 10.0)
_QUICK = (10, 300), 2, (1e-4, 0.1, 10.0)
_FIGURES = {
    "synthetic": {"risk": "figure-2.png", "disappointment": "figure-3.png"},
    "chocolate": {"risk": "figure-4.png", "disappointment": "chocolate-disappointment.png"},
    "authors": {},
}


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the studies and write their figures and tables."""
    options = _parse(arguments)
    sizes, draws, radii = _QUICK if options.quick else _FULL
    chosen = [studies.synthetic(sizes, draws, options.seed)]
    if options.chocolate:
        chosen.append(studies.chocolate(*options.chocolate, sizes, draws, options.seed))
    if options.authors:
        chosen.append(studies.authors(options.authors, sizes, draws, options.seed))

    options.output.mkdir(parents=True, exist_ok=True)
    console, began = Console(stderr=True), time.monotonic()
    sections = ["# Tables\n\nWritten by `python -m benchmarks.paper`. Columns are radii.\n"]
    with _mapper(options.processes) as spread:
        for study in chosen:
            jobs = [Job(replace(study, draws=[d]), i, radii) for i, d in enumerate(study.draws)]
            records = []
            scored = track(spread(score, jobs), study.name, total=len(jobs), console=console)
            for done, part in enumerate(scored, start=1):
                records += part
                if not console.is_terminal and done % 10 == 0:
                    console.print(f"{study.name}: {done} of {len(jobs)} training sets")
            summary = summarise(records)
            summary.write_csv(options.output / f"{study.name}.csv", float_precision=4)
            for measure, name in _FIGURES[study.name].items():
                figures.plot(study, summary, measure, options.output / name)
            sections.append(figures.tables(study, summary))
    (options.output / "tables.md").write_text("\n".join(sections), encoding="utf-8")
    if not options.chocolate:
        print("Figure 4 was left out: it needs --chocolate.")
    print(f"Wrote {options.output} in {time.monotonic() - began:.0f} s.")


@contextmanager
def _mapper(processes: int) -> Iterator[Callable[..., Iterator[Any]]]:
    if processes == 1:
        yield map
        return
    with ProcessPoolExecutor(processes, get_context("spawn"), threadpool_limits, (1,)) as pool:
        yield pool.map


def _existing(text: str) -> Path:
    if not Path(text).is_file():
        raise argparse.ArgumentTypeError(f"there is no file {text}")
    return Path(text)


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("build/paper"), help="a folder")
    parser.add_argument(
        "--chocolate",
        nargs=2,
        type=_existing,
        metavar=("PURCHASES", "CUSTOMERS"),
        help="the two CSV files of the Kaggle data",
    )
    parser.add_argument("--authors", type=_existing, help="the authors' synthetic data, as JSON")
    parser.add_argument("--quick", action="store_true", help="two training sets, three radii")
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    return parser.parse_args(arguments)


if __name__ == "__main__":
    main()
