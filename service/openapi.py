"""What the OpenAPI document says beyond the routes."""

from typing import Any

DESCRIPTION = """\
Send what customers bought, as counts, histories or a purchase file. Get the worst case of a
long-run average, or the brands to offer, with a stated guarantee.

To review a store's range with no code, **[drop its sales on the review page](review)**.

Each route under **Solve** has examples that run as they stand: press *Execute*. Read `warnings`
before trusting a number. Errors are `application/problem+json` and name the place at fault.
"""

TAGS = [
    {"name": "Solve", "description": "Direct calls, answered within their time limit."},
    {"name": "Datasets", "description": "Purchase files, kept for use as `dataset_id`."},
    {"name": "Jobs", "description": "The same solves in the background, kept across restarts."},
    {"name": "Health", "description": "For load balancers and monitoring."},
]

_KEY_SCHEME = {
    "type": "http",
    "scheme": "bearer",
    "description": "One of the server's `MARKOV_DRO_API_KEYS`. Not needed if it has none.",
}


def complete(document: dict[str, Any], *, keys_required: bool) -> dict[str, Any]:
    """Declare the API key, which middleware checks out of FastAPI's sight."""
    document["components"]["securitySchemes"] = {"ApiKey": _KEY_SCHEME}
    security: list[dict[str, Any]] = [{"ApiKey": []}] if keys_required else [{"ApiKey": []}, {}]
    for path, methods in document["paths"].items():
        if path.startswith("/v1/"):
            for operation in methods.values():
                operation["security"] = security
    return document
