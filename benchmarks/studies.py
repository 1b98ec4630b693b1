"""The command line of a benchmark that is made of several studies on Complete Journey."""

import argparse
from collections.abc import Callable, Mapping
from pathlib import Path

from solver_core import warm_up


def run_studies(
    description: str, studies: Mapping[str, Callable[[argparse.Namespace], None]], **flags: dict
) -> None:
    """Run those named by `--only`, or all. `flags` are further options, in argparse's terms."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=studies, default=studies)
    for name, settings in flags.items():
        parser.add_argument(f"--{name}", **settings)
    arguments = parser.parse_args()
    warm_up()
    for study in arguments.only:
        studies[study](arguments)
        print()
