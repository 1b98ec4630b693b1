"""A command's flags as the request that the service would get, and its errors back as flags.

One table a command says where each flag goes in the request. Read backwards, the same tables turn
a JSON pointer in an error, or an `option` in a warning, into the flag that the user can set.
"""

import csv
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from service.errors import Problem, json_pointer
from service.intake.parsing import read_json, validate
from service.intake.saved_options import with_saved_options
from service.limits import Limits
from service.schemas.brand_selection import BrandSelectionRequest
from service.schemas.datasets import DatasetSummary
from service.schemas.range_review import RangeReviewRequest
from service.schemas.reading_options import ReadingOptions
from service.schemas.store_review import StoreReviewRequest
from service.translation.labels import identity

Flags: TypeAlias = Mapping[str, Any]
"""The flags that were given, by the names of the command's parameters."""

_PLACES: dict[str, tuple[str, ...]] = {
    "stores": ("stores",),
    "by": ("by",),
    "price": ("prices",),
    "max_brands": ("constraints", "max_brands"),
    "min_brands": ("constraints", "min_brands"),
    "budget": ("constraints", "budget", "limit"),
    "cost": ("constraints", "budget", "costs"),
    "require": ("constraints", "required"),
    "exclude": ("constraints", "excluded"),
    "at_most_one_of": ("constraints", "at_most_one_of"),
    "confidence": ("ambiguity", "confidence"),
    "guarantee": ("ambiguity", "guarantee"),
    "radius": ("ambiguity", "radius"),
    "method": ("ambiguity", "method"),
    "turnover": ("ambiguity", "turnover"),
    "smoothing": ("ambiguity", "smoothing"),
    "certify": ("solver", "certify"),
    "time_limit": ("solver", "time_limit"),
    "seed": ("solver", "seed"),
}
_REVIEW_PLACES = _PLACES | {
    "confidence": ("confidence",),
    "offered": ("offered",),
    "substitution": ("substitution",),
    "margin": ("margins",),
    "horizon_days": ("horizon_days",),
    "keep": ("keep_share",),
    "max_loss": ("max_loss_share",),
    "life": ("life",),
    "keep_at_least": ("keep_at_least",),
}
_STORE_PLACES = _REVIEW_PLACES | {
    "require": ("required",),
    "exclude": ("excluded",),
    "categories": ("categories",),
    "objective": ("objective",),
}
_FLAG_AT = {
    json_pointer(place): name
    for name, place in (*_PLACES.items(), *_REVIEW_PLACES.items(), *_STORE_PLACES.items())
} | {f"/{name}": name for name in (*ReadingOptions.model_fields, "options")}
_FLAG_FOR = {pointer.rpartition("/")[2]: name for pointer, name in _FLAG_AT.items()}


def reading_options(flags: Flags) -> ReadingOptions:
    """The options of an upload: those of the `--options` file, if any, and the flags."""
    given = {name: flags[name] for name in ReadingOptions.model_fields if name in flags}
    return with_saved_options(given, flags["options"].read_bytes() if "options" in flags else None)


def selection_request(flags: Flags, limits: Limits) -> BrandSelectionRequest:
    """The `--request` file, if any, with the other flags written over it."""
    body = _body(flags, _PLACES, limits)
    if flags["no_customer_correction"]:
        _object_at(body, ["ambiguity"])["customer_correction"] = False
    return validate(BrandSelectionRequest, body)


def review_request(flags: Flags, limits: Limits) -> RangeReviewRequest:
    """The same for a range review."""
    return validate(RangeReviewRequest, _body(flags, _REVIEW_PLACES, limits))


def store_request(flags: Flags, limits: Limits) -> StoreReviewRequest:
    """The same for a store. Nobody else waits for this process, so it may take the longest time."""
    body = _body(flags, _STORE_PLACES, limits)
    _object_at(body, ["solver"]).setdefault("time_limit", limits.max_time_limit)
    return validate(StoreReviewRequest, body)


def _body(flags: Flags, places: Mapping[str, tuple[str, ...]], limits: Limits) -> dict[str, Any]:
    body = _request_file(flags["request"], limits) if "request" in flags else {}
    for name, (*parents, field) in places.items():
        if name in flags:
            value, parent = _value(name, flags[name]), _object_at(body, parents)
            if isinstance(value, dict) and isinstance(parent.get(field), dict):
                value = parent[field] | value
            parent[field] = value
    return body | {"dataset_id": "file"}


def with_file_prices(
    request: BrandSelectionRequest, flags: Flags, summary: DatasetSummary
) -> BrandSelectionRequest:
    """`--price` changes the brands that it names; the others keep the price in the file."""
    if request.prices is None and summary.prices is None:
        raise Problem(
            422,
            "The file has no prices that were recognised. Set `price_column` or `amount_column`, "
            f"or give each brand's price, as in --price '{summary.brands[0]}=2.49'.",
        )
    if "price" not in flags or not isinstance(request.prices, dict):
        return request
    in_file = {identity(brand): brand for brand in summary.brands}
    given = {in_file.get(identity(brand), brand): price for brand, price in request.prices.items()}
    return request.model_copy(update={"prices": (summary.prices or {}) | given})


def in_flag_words(problem: Problem) -> str:
    """A problem's message, with flags in place of fields and pointers."""
    text = with_flags(problem.detail)
    if problem.detail.startswith("At /"):  # a field that failed validation: its text has no place
        pointer, detail = problem.errors[0]
        return f"{_flag_at(pointer) or pointer}: {with_flags(detail)}"
    blamed = dict.fromkeys(_flag_at(pointer) for pointer, _ in problem.errors)
    unnamed = [flag for flag in blamed if flag and flag not in text]
    return f"{', '.join(unnamed)}: {text}" if unnamed else text


def with_flags(message: str) -> str:
    """Write each `option` that has a flag as that flag."""

    def replace(match: re.Match[str]) -> str:
        return spelled(_FLAG_FOR[match[1]]) if match[1] in _FLAG_FOR else match[0]

    return re.sub(r"`(\w+)`", replace, message)


def spelled(name: str) -> str:
    """An option's flag."""
    return "--" + name.replace("_", "-")


def _flag_at(pointer: str) -> str | None:
    while pointer and pointer not in _FLAG_AT:
        pointer = pointer.rpartition("/")[0]
    return spelled(_FLAG_AT[pointer]) if pointer else None


def _request_file(path: Path, limits: Limits) -> dict[str, Any]:
    body = read_json(path.read_bytes(), limits)
    if not isinstance(body, dict) or body.keys() & {"segments", "dataset_id"}:
        raise Problem(
            422,
            "--request takes a JSON object with any fields of the route's request but its data. "
            "The data comes from the purchase file.",
        )
    return body


def _object_at(body: dict[str, Any], path: list[str]) -> dict[str, Any]:
    for key in path:
        if body.get(key) is None:
            body[key] = {}
        body = body[key]
        if not isinstance(body, dict):
            raise Problem(422, f"In the --request file, {key} must be a JSON object.")
    return body


def _value(name: str, given: Any) -> Any:
    match name:
        case "price" | "cost":
            return _by_brand(name, given)
        case "at_most_one_of":
            groups = [text.replace("\n", " ").replace("\r", " ") for text in given]
            rows = [next(csv.reader([group], skipinitialspace=True)) for group in groups]
            return [[brand.strip() for brand in row] for row in rows]
        case "offered":
            return [brand for group in _value("at_most_one_of", given) for brand in group]
        case "substitution" | "margin":
            for_all = len(given) == 1 and "=" not in given[0]
            return _share(name, given[0]) if for_all else _by_brand(name, given)
        case "keep" if not isinstance(given, str):
            pairs = [pair.rpartition("=") for pair in given]
            shares = {category.strip(): _share(name, share) for category, _, share in pairs}
            if len(shares) < len(pairs) or ("" in shares and pairs[1:]):
                raise Problem(422, "Give --keep once for all, or once for each CATEGORY=SHARE.")
            return shares[""] if list(shares) == [""] else shares
        case "keep_at_least":
            counts = _by_brand(name.replace("_", "-"), given, "KIND=NUMBER, as in supplier=1")
            return {kind: int(own) if own.is_integer() else own for kind, own in counts.items()}
        case "keep" | "max_loss":
            return _share(name, given)
        case "life":
            pairs = [pair.rpartition("=") for pair in given]
            return {brand.strip() or life: life.strip() for brand, _, life in pairs}
        case "certify":
            return {"true": True, "false": False}.get(given.lower(), given)
        case "smoothing":
            return given if (number := _number(given)) is None else number
    return given


def _share(name: str, text: str) -> float:
    """The value of a flag that is written as 80% or as 0.8."""
    digits = text.strip().removesuffix("%")
    percent, number = digits != text.strip(), _number(digits)
    if number is None or (number > 1 and not percent):
        raise Problem(422, f'{spelled(name)} is "{text}"; write a share as 80% or as 0.8.')
    return number / 100 if percent else number


def _by_brand(
    name: str, pairs: list[str], form: str = "BRAND=NUMBER, as in Alpha=2.49"
) -> dict[str, float]:
    values = {}
    for pair in pairs:
        brand, _, text = (part.strip() for part in pair.rpartition("="))
        number = _number(text)
        if not brand or number is None:
            raise Problem(422, f'--{name} is "{pair}"; write it as {form}.')
        if brand in values:
            raise Problem(422, f'--{name} is given twice for "{brand}"; give it once.')
        values[brand] = number
    return values


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
