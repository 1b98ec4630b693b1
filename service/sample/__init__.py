"""A synthetic purchase log to try things on. `service.sample.generator` wrote it."""

from importlib.resources import files

SAMPLE_NAME = "synthetic_coffee.csv"
SAMPLE_ID = "sample"
"""The `dataset_id` under which every caller finds it."""


def sample_log() -> bytes:
    """The file, as CSV."""
    return files(__name__).joinpath(SAMPLE_NAME).read_bytes()
