"""Whole exports against their right sales, with no option.

    python -m benchmarks.exports FOLDER

FOLDER has the files and `right_values.json`, which gives each case's `files`, its `sales` (null if
a refusal is right), the `products` that a store review should judge, and `may_ask`.
"""

import argparse
import json
from pathlib import Path

from service.errors import Problem
from service.purchases import Export, read_log
from service.schemas.reading_options import ReadingOptions


def outcome(files: list[Path], case: dict) -> str:
    """Each question gets the choice that is nearest to the right sales, as an owner would pick."""
    exports, options, right = (
        [Export(file.name, file.read_bytes) for file in files],
        {},
        case["sales"],
    )
    while True:
        try:
            log = read_log(exports, ReadingOptions(**options))
            break
        except Problem as problem:
            if right is None or not problem.questions:
                return "refused, rightly" if right is None else "REFUSED"
            choices = problem.questions[0]["choices"]
            options |= min(choices, key=lambda each: abs((each["sales"] or 0) - right))["options"]
    sales, products = (
        log.dataset.money and log.dataset.money.used,
        log.ledger.by("product").brand_names,
    )
    if sales != right or case["products"] not in (None, len(products)):
        return f"WRONG{' after a question' * bool(options)}: {sales} from {len(products)} products"
    if not options:
        return "right"
    return "right after a question" if case["may_ask"] else "ASKED NEEDLESSLY"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    for name, case in json.loads((folder / "right_values.json").read_text()).items():
        print(f"| {name} | {outcome([folder / file for file in case['files']], case)} |")
