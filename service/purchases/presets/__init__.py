"""Known systems, each as one TOML file in this folder. Adding one takes no code.

A preset's name is its file's. It has these keys:

- `header`: the columns by which it is known. A file must have them all, or one of an inner list.
- `options`: options of the upload. One that names a column applies only if the file has it, and
  the user has not set that option or given that column another use. A list of columns for one
  purpose means the first that the file has.
- `all_money`, if true: no other column is a discount, a refund or a weight.

Whatever it leaves out goes by names, as in any file. Its comments give the sources. Where a file
has its money both with and without tax, a preset takes it without, as the books do, or leaves it to
be asked. None takes the tax in.
"""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

from service.purchases.doubts import added, between_commas, with_commas
from service.purchases.layout import Header, lay_out
from service.purchases.refusals import Faults, refusal
from service.purchases.vocabulary.words import key
from service.schemas.reading_options import COLUMN_LISTS, REPEATABLE, ReadingOptions
from service.text.wording import listed, quoted

_RIVALS = (
    {"price_column", "amount_column"},
    {"brand_column", "product_column", "name_column", "maker_column"},
    {"discount_column", "more_discounts", "order_net_column"},
    {"refund_column", "more_refunds"},
)
"""Where the user sets one option of a group, the preset sets none of it."""


@cache
def presets() -> dict[str, dict[str, Any]]:
    """All of them, by name."""
    found = (file for file in files(__name__).iterdir() if file.name.endswith(".toml"))
    texts = {file.name.removesuffix(".toml"): file.read_text(encoding="utf-8") for file in found}
    return {name: tomllib.loads(texts[name]) for name in sorted(texts)}


def with_preset(header: Header, declared: ReadingOptions) -> tuple[ReadingOptions, bool]:
    """The options with those of the file's preset, if it has one; and its `all_money`."""
    keys = {key(name): label for name, label in zip(header.names, header.labels, strict=True)}

    def has(names: str | list[str]) -> bool:
        return any(key(name) in keys for name in ([names] if isinstance(names, str) else names))

    fitting = (name for name, each in presets().items() if all(map(has, each["header"])))
    name = (declared.preset or next(fitting, "none")).strip().casefold()
    if name == "none":
        return declared, False
    if name not in presets():
        known = listed([*presets(), "none"])
        raise refusal(f"`preset` is {quoted(name)}; choose from {known}.", "preset")
    options = declared.model_dump(exclude_none=True) | {"preset": name}
    layout = lay_out(header, declared, Faults())
    taken = {*layout.purposes.values(), *layout.lists["ignore_columns"]}
    free = {name: label for name, label in keys.items() if header.labels.index(label) not in taken}
    barred = {option for group in _RIVALS if group & options.keys() for option in group}
    for option, value in presets()[name]["options"].items():
        values = [value] if isinstance(value, str) else value
        if option in barred or (option in options and option not in (*REPEATABLE, *COLUMN_LISTS)):
            continue
        if option.endswith("_column"):
            columns = (free[key(each)] for each in values if key(each) in free)
            value = next(columns, None)
        elif option in COLUMN_LISTS:
            value = with_commas(free[key(n)] for n in between_commas(value) if key(n) in free)
        elif option in REPEATABLE:
            value = [each for each in values if "=" not in each or key(each.split("=")[0]) in free]
        options = added(options, {option: value} if value else {})
    return ReadingOptions.model_validate(options), presets()[name].get("all_money", False)
