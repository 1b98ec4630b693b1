"""Two synthetic purchase logs to try things on. `generator` and `store_generator` wrote them."""

from importlib.resources import files

SAMPLE_NAME = "synthetic_coffee.csv"
SAMPLE_ID, STORE_SAMPLE_ID = "sample", "sample-store"
SAMPLES = {SAMPLE_ID: SAMPLE_NAME, STORE_SAMPLE_ID: "synthetic_store.csv"}
"""Each file's name, by the `dataset_id` under which every caller finds it."""


def sample_log(sample_id: str = SAMPLE_ID) -> bytes:
    """The file, as CSV."""
    return files(__name__).joinpath(SAMPLES[sample_id]).read_bytes()
