"""What the service needs to know to offer an operation."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from service.translation.context import Context
from service.translation.split import Split, run_here

RequestT = TypeVar("RequestT", bound=BaseModel)
ResponseT = TypeVar("ResponseT", bound=BaseModel)


@dataclass(frozen=True)
class Operation(Generic[RequestT, ResponseT]):
    """One operation, served as `POST /v1/{name}` and as `POST /v1/jobs/{name}`."""

    name: str
    request: type[RequestT]
    response: type[ResponseT]
    run: Callable[[RequestT, Context], ResponseT | Split[ResponseT]]
    """Runs in a worker, and raises `Problem` for a request that it cannot serve."""
    summary: str
    description: str
    """Markdown, shown in Swagger UI."""
    examples: Mapping[str, Mapping[str, Any]]
    """Request bodies by title. Each must succeed as it stands."""
    report: Callable[[RequestT, ResponseT, Context], str] | None = None
    """Makes a self-contained HTML page with no script. Runs in a worker."""
    downloads: Mapping[str, Callable[[ResponseT], bytes]] = field(default_factory=dict)
    """By media type, what makes a file of the answer's main table. Runs in a worker."""
    uses_kernels: bool = True
    """Whether it needs compiled code. A command that does not, compiles and loads none."""

    def answer(self, request: RequestT, context: Context) -> ResponseT:
        """Run it in this process, with the clock going, through all its stages."""
        began = time.monotonic() - context.spent()
        context = replace(context, spent=lambda: time.monotonic() - began)
        return run_here(self.run(request, context), context)

    @property
    def documents(self) -> list[str]:
        """The media types on offer beside JSON."""
        return [*(["text/html"] if self.report else []), *self.downloads]
