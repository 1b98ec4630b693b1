"""The class behind each `method`. Solvers and reports ask it for its traits, not for its name.

Two things go by name, and suit a new set as they are: which methods can derive a radius
(`Settings.derives_radius`), and the service's estimate of the memory that `wasserstein` takes.
"""

from solver_core.ambiguity.conditional_entropy import ConditionalEntropyBall
from solver_core.ambiguity.iid import RelativeEntropyBall, SampleAverage
from solver_core.ambiguity.protocol import AmbiguitySet
from solver_core.ambiguity.wasserstein import WassersteinBall
from solver_core.errors import InputError
from solver_core.options import Method, Settings

KINDS: dict[Method, type[AmbiguitySet]] = {
    "markov": ConditionalEntropyBall,
    "iid": RelativeEntropyBall,
    "wasserstein": WassersteinBall,
    "saa": SampleAverage,
}


def check_method(settings: Settings) -> None:
    """Refuse the options that have no meaning for the method. It needs no data."""
    method, kind = settings.method, KINDS[settings.method]
    if settings.turnover and not kind.takes_hub:
        raise InputError(
            f'The method "{method}" has no distance for customers who come and go. Use "markov", '
            "or leave turnover out.",
            "turnover",
        )
    if kind.radius_means is None:
        for name in ("confidence", "guarantee"):
            if getattr(settings, name) is not None:
                raise InputError(
                    f'The method "{method}" takes the observed shares as true, so a {name} has no '
                    'meaning for it. Leave it out, or give a radius with the method "iid".',
                    name,
                )
    elif settings.radius is None and not settings.derives_radius:
        raise InputError(
            f'A confidence has no meaning for the method "{method}"; give a radius: '
            f"{kind.radius_means}.",
            "radius",
        )
