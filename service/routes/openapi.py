"""What the OpenAPI document says beyond the routes."""

from typing import Any

DESCRIPTION = """\
Send what customers bought, and get a decision with a bound that can be trusted. To review a store
with no code, **[drop its sales on the review page](review)**.

| you have | you want | call this |
| --- | --- | --- |
| A whole store's export, with dates, money and categories | To cut the range and lose no more \
than, say, 1% | `/v1/store-review` |
| One category's export, with dates and money | What to delist, the most that it costs, and a \
floor under next quarter's sales | `/v1/range-review` |
| The same, and the products that you mean to drop | What dropping them costs, at most | \
`/v1/range-review`, with `constraints.excluded` |
| Purchases or counts of switches, and prices | The brands that earn most per purchase in the \
worst case that the data allows | `/v1/brand-selection` |
| Purchases or counts, and a cost or reward for each state | How bad the average could be | \
`/v1/worst-case-expectation` |
| Purchases or counts, and two stated Markov chains | Which of the two the customers follow | \
`/v1/hypothesis-test` |
| Purchases or counts, and another kind of choice | The choice with the best worst case | \
`/v1/decision` |
| Each customer's purchases | How each level of caution would have done in the past | \
`/v1/backtest` |
| Purchases or counts of switches | How customers switch, and whether one chain describes them | \
`/v1/chain-analysis` |
| Customers' attributes and purchases | Segments, to post to the routes above | \
`/v1/segmentation` |

A **review** forecasts the period ahead in money, and needs dates. A **brand selection** takes the
data to go on unchanged, and chooses with caution, as the paper does. Its **worst case** is the
worst average over all the ways of switching that the data does not rule out. Where customers come
and go, set `ambiguity.turnover` for an average over purchases like those seen, not the long run.

Upload a file under **Datasets**
to get its `dataset_id`; `sample` and `sample-store` are always there.

Each route under **Solve** has examples that run as they stand: press *Execute*. Read `warnings`
before trusting a number. Errors are `application/problem+json` and name the place at fault.
"""

TAGS = [
    {"name": "Solve", "description": "Direct calls, answered within their time limit."},
    {"name": "Datasets", "description": "Purchase files, kept for use as `dataset_id`."},
    {"name": "Jobs", "description": "The same solves in the background, kept across restarts."},
    {"name": "Plans", "description": "Store reviews, kept and followed up."},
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
