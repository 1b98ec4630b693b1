"""The names and words that exports use. They are data, and decide nothing.

Each module compares with the lists in the TOML file of its name. Those hold English, German,
French, Spanish, Portuguese, Italian, Dutch, Polish and Chinese, without accents, since accents are
not compared. A list is text with spaces between its entries. In it `$NAME` stands for an earlier
list, and `{a b}{x y}` for ax, ay, bx and by, where - is nothing.
"""

import re
import tomllib
from importlib.resources import files
from itertools import product
from typing import Any


class Lists(dict[str, Any]):
    """One data file, with its lists written out."""

    def __init__(self, name: str) -> None:
        text = (files(__name__) / f"{name}.toml").read_text(encoding="utf-8")
        for title, value in tomllib.loads(text).items():
            self[title] = self._written_out(value)

    def named(self, name: str) -> str:
        """One list, as an attribute of its module."""
        if name not in self:
            raise AttributeError(name)
        return str(self[name])

    def _written_out(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {title: self._written_out(each) for title, each in value.items()}
        if isinstance(value, list):
            return list(map(self._written_out, value))
        text = re.sub(r"\$([A-Z_]+)", lambda name: self[name[1]], " ".join(value.split()))
        return re.sub(r"\{(.*?)\}\{(.*?)\}", _every_pair, text)


def _every_pair(lists: re.Match[str]) -> str:
    return " ".join((a + b).replace("-", "") for a, b in product(*map(str.split, lists.groups())))
