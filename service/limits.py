"""How much one request may ask for."""

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, PositiveInt

MIB = 2**20
GIB = 2**30
IDLE_WORKER_BYTES = 320 * MIB
"""About what a worker holds before its first request."""


class Limits(BaseModel):
    """Each field is also a setting: `max_states` is `MARKOV_DRO_MAX_STATES`."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    max_body_bytes: PositiveInt = 256 * MIB
    """A JSON body, as sent and after decompression."""
    max_worker_memory_bytes: int = Field(default=4 * GIB, ge=512 * MIB)
    """All that one solver process may hold."""
    max_json_depth: PositiveInt = 32
    max_upload_bytes: PositiveInt = 2 * GIB
    max_decompressed_bytes: PositiveInt = 4 * GIB
    """What a gzip, zip, Excel or Parquet upload may unpack to."""
    max_rows: PositiveInt = 50_000_000
    """Rows of an uploaded log."""
    max_states: PositiveInt = 250_000
    max_dense_states: PositiveInt = 4_000
    """States, wherever the work or the answer needs a full square matrix."""
    max_brands: PositiveInt = 2_000
    """Brands in a selection."""
    max_review_brands: PositiveInt = 20_000
    """Brands in a range review, and in each category of a store review."""
    max_segments: PositiveInt = 200
    default_time_limit: PositiveFloat = 30.0
    max_time_limit: PositiveFloat = 3_600.0

    def memory_remedy(self, remedy: str) -> str:
        """How every refusal for lack of memory ends."""
        return (
            f"a worker may hold {self.max_worker_memory_bytes / MIB:,.0f} MiB. {remedy}, or raise "
            "MARKOV_DRO_MAX_WORKER_MEMORY_BYTES."
        )
