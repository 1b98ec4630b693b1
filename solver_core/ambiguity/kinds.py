"""The class behind each `method`. Other modules ask it for its traits, and never for its name."""

from solver_core.ambiguity.conditional_entropy import ConditionalEntropyBall
from solver_core.ambiguity.iid import RelativeEntropyBall, SampleAverage
from solver_core.ambiguity.protocol import AmbiguitySet
from solver_core.ambiguity.wasserstein import WassersteinBall
from solver_core.options import Method

KINDS: dict[Method, type[AmbiguitySet]] = {
    "markov": ConditionalEntropyBall,
    "iid": RelativeEntropyBall,
    "wasserstein": WassersteinBall,
    "saa": SampleAverage,
}
