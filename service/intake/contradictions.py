"""Rules that no data could meet. A job is refused for them before it is stored.

A direct call leaves them to the solver, which names every rule in a conflict.
"""

from pydantic import BaseModel

from service.errors import Problem
from service.text.wording import quoted
from service.translation.labels import Path, identity

_LEAST_MARGIN = 1e-112
"""With a smaller margin even the largest price that a file may hold leaves too little profit for a
review to compute with, so no dataset could help."""


def check_contradictions(request: BaseModel) -> None:
    """Refuse rules that exclude each other, and margins that leave no profit."""
    rules = getattr(request, "constraints", None)
    _check_rules(rules or request, ("constraints",) if rules else ())
    if (margins := getattr(request, "margins", None)) is not None:
        listed = list(margins.values()) if isinstance(margins, dict) else margins
        if max(listed if isinstance(listed, list) else [listed], default=0) < _LEAST_MARGIN:
            raise Problem.at(
                ("margins",), "No margin is clearly above 0. Give shares such as 0.25."
            )


def _check_rules(rules: object, path: Path) -> None:
    """Two spellings of a number may be one brand or two, so neither is held against a request."""
    written = set(map(str, getattr(rules, "required", ())))
    required = set(map(identity, written))
    for place, label in enumerate(getattr(rules, "excluded", ())):
        if str(label) in written:
            raise Problem.at(
                (*path, "excluded", place),
                f"{quoted(str(label))} is both required and excluded; list it once.",
            )
    least, most = getattr(rules, "min_brands", None) or 0, getattr(rules, "max_brands", None)
    if most is not None and most < max(least, len(required)):
        rival = f"min_brands is {least:,}" if most < least else f"{len(required):,} are required"
        raise Problem.at(
            (*path, "max_brands"), f"max_brands is {most:,}, but {rival}. Relax one of them."
        )
