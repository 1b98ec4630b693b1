"""The service's settings, read from `MARKOV_DRO_*` environment variables."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    ValidationError,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict
from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from service.errors import Problem
from service.host.machine import usable_cores, usable_memory
from service.intake.parsing import explain
from service.limits import GIB, MIB, Limits

PREFIX = "MARKOV_DRO_"
_OWN_PATHS = r"/(v1|metrics|(docs|health|v1/jobs|v1/datasets)(/.*)?)"
"""With one of these as the prefix, a path would not show whether a proxy has stripped it."""


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "markov-dro"


class ServiceSettings(BaseSettings, Limits):
    """docs/deployment.md explains each one. An empty variable counts as unset."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    workers: PositiveInt = Field(default_factory=usable_cores)
    data_dir: Path = Field(default_factory=_default_data_dir)
    database_url: str | None = Field(default=None, repr=False)
    dask_scheduler: str | None = None
    api_keys: Annotated[tuple[str, ...], NoDecode] = Field(default=(), repr=False)
    root_path: str = ""
    cors_origins: Annotated[tuple[str, ...], NoDecode] = ()
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    max_waiting_calls: PositiveInt = 256
    max_queued_jobs: PositiveInt = 1_000
    max_buffered_bytes: PositiveInt = 4 * GIB
    body_timeout_seconds: PositiveFloat = 60.0
    overrun_seconds: PositiveFloat = 30.0
    storage_timeout_seconds: float = Field(default=8.0, ge=0.1, le=86_400)
    """A call may wait half of this for a connection and then all of it: 12 s, and then 503."""
    drain_seconds: NonNegativeFloat = 10.0

    job_retention_seconds: PositiveFloat = 7 * 24 * 3600.0
    job_store_seconds: NonNegativeFloat = 600.0
    job_tries: PositiveInt = 4
    job_lease_seconds: float = Field(default=10.0, ge=2)

    @field_validator("api_keys", mode="before")
    @classmethod
    def _split_keys(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        keys = [key.strip() for key in value.split(",") if key.strip()]
        if not keys or not all(re.fullmatch(r"[!-~]+", key) for key in keys):
            raise ValueError("give keys of printable ASCII with no spaces, separated by commas")
        return keys

    @field_validator("port", mode="before")
    @classmethod
    def _unless_injected(cls, value: Any) -> Any:
        """Kubernetes sets MARKOV_DRO_PORT=tcp://… for a Service that is named markov-dro."""
        injected = isinstance(value, str) and value.startswith(("tcp://", "udp://", "sctp://"))
        return cls.model_fields["port"].default if injected else value

    @field_validator("root_path")
    @classmethod
    def _check_root_path(cls, value: str) -> str:
        path = f"/{value.strip('/')}".rstrip("/")
        if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", path, re.ASCII):
            raise ValueError("give the proxy's prefix as a path, such as /markov")
        if re.fullmatch(_OWN_PATHS, path):
            raise ValueError("the service has routes of its own there; choose another prefix")
        return path

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _split_origins(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        origins = [each.strip().rstrip("/").lower() for each in value.split(",") if each.strip()]
        if not all(re.fullmatch(r"\*|[a-z][a-z0-9+.-]*://[^/\s*]+", each) for each in origins):
            raise ValueError("give origins such as https://shop.example, or *, separated by commas")
        return origins

    @field_validator("log_level", mode="before")
    @classmethod
    def _in_any_case(cls, value: str) -> str:
        return value.lower()

    @field_validator("database_url")
    @classmethod
    def _check_database_url(cls, value: str | None) -> str | None:
        if value is not None:
            _parse_database_url(value)
        return value

    @property
    def limits(self) -> Limits:
        """The limits in force: defaults are lowered to fit the longest time and the machine."""
        values = self.model_dump(include=set(Limits.model_fields))
        values["default_time_limit"] = min(self.default_time_limit, self.max_time_limit)
        if "max_worker_memory_bytes" not in self.model_fields_set and self.dask_scheduler is None:
            fits = max(512 * MIB, usable_memory() * 3 // 4)
            values["max_worker_memory_bytes"] = min(self.max_worker_memory_bytes, fits)
        return Limits(**values)

    @property
    def database(self) -> URL:
        """Where jobs and datasets are kept."""
        if self.database_url is not None:
            return _parse_database_url(self.database_url)
        return URL.create("sqlite", database=str(self.data_dir.absolute() / "markov-dro.sqlite3"))


def load_settings(**flags: Any) -> ServiceSettings:
    """Read the environment; flags other than None override it. Raises a `Problem`."""
    try:
        return ServiceSettings(**{name: flag for name, flag in flags.items() if flag is not None})
    except ValidationError as error:  # its own text shows the values: keys and passwords too
        faults = (f"{PREFIX}{each['loc'][0]}: ".upper() + explain(each) for each in error.errors())
        raise Problem(422, " ".join(faults)) from None


def _parse_database_url(text: str) -> URL:
    wanted = "give postgresql://USER:PASSWORD@HOST/NAME or sqlite:///FILE"
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise ValueError(wanted) from None
    if url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url.set(drivername="sqlite")
    raise ValueError(wanted)
