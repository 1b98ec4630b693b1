"""A synthetic purchase log to try things on. `service.sample.generator` wrote it."""

from importlib.resources import files

SAMPLE_NAME = "synthetic_coffee.csv"
SAMPLE_ID = "sample"
"""The `dataset_id` under which every caller finds it."""
SAMPLES = {SAMPLE_ID: SAMPLE_NAME}


def sample_log(sample_id: str = SAMPLE_ID) -> bytes:
    """The file, as CSV."""
    return files(__name__).joinpath(SAMPLES[sample_id]).read_bytes()
