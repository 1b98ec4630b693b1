"""Filling in a template. Everything is escaped, and a name cannot disturb the text around it."""

import functools
import re
from collections.abc import Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from service.report import numbers
from solver_core.ambiguity.kinds import KINDS
from solver_core.ambiguity.radii import percent
from solver_core.notices import in_words

_CONTROL_PICTURES = {code: 0x2400 + code for code in range(32)} | {0x7F: 0x2421}
_DIRECTIONS = dict.fromkeys([*range(0x202A, 0x202F), *range(0x2066, 0x206A)]) | {
    0x0085: "\N{SYMBOL FOR NEWLINE}",
    0x2029: "\N{PILCROW SIGN}",
    0x202D: "\N{REPLACEMENT CHARACTER}",
    0x202E: "\N{REPLACEMENT CHARACTER}",
}
"""Characters that set the direction of what follows, or end an isolation. A name that needs none
often carries some from a clipboard, so only overrides, which disguise a name, leave a mark."""
_RIGHT_TO_LEFT = (
    "[\u0590-\u08ff\u200f\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff]"
)
_RIGHT_TO_LEFT_WORDS = re.compile(f"{_RIGHT_TO_LEFT}(?:[ \u200c\u200d.-]*{_RIGHT_TO_LEFT})*")
_OPTION = re.compile(r"`([a-z_.]+)`")
_METHODS = {
    "markov": "Markov",
    "iid": "Independent purchases",
    "wasserstein": "Wasserstein",
    "saa": "Face value",
}


def render(template: str, **values: object) -> str:
    """The page that `templates/{template}.html` makes of these values."""
    page = _environment().get_template(f"{template}.html").render(values)
    return page.translate(_DIRECTIONS)


def method_name(method: str) -> str:
    """What a page calls a value of `ambiguity.method`."""
    return _METHODS.get(method, method)


@functools.cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("service.report"),
        autoescape=True,
        finalize=_isolated,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(
        name=_name,
        visible=_visible,
        names=_names,
        message=_message,
        method=method_name,
        share=numbers.share,
        share_decimals=numbers.share_decimals,
        points=numbers.points,
        brief=numbers.brief,
        percent=percent,
    )
    environment.globals["kinds"] = KINDS
    return environment


def _isolated(value: object) -> object:
    """Plain text goes where `bdi` cannot, as in a title. Entities outlast `_DIRECTIONS`."""
    if not isinstance(value, str) or isinstance(value, Markup) or value.isascii():
        return value
    return Markup(_RIGHT_TO_LEFT_WORDS.sub(r"&#x2068;\g<0>&#x2069;", str(escape(value))))


def _visible(label: str | int) -> str:
    return str(label).translate(_CONTROL_PICTURES)


def _name(label: str | int) -> Markup:
    """`bdi` keeps a right-to-left name from reordering its neighbours."""
    return Markup("<bdi>{}</bdi>").format(_visible(label))


def _names(labels: Sequence[str | int], most: int = 12) -> Markup:
    return Markup(in_words(labels, _name, most) or "nothing")


def _message(text: str) -> Markup:
    """A sentence from the answer, in which names stand between quotes and options in backticks."""
    parts = text.translate(_CONTROL_PICTURES).split('"')
    shown = [part if part.isascii() else _name(part) for part in parts]
    shown[::2] = [Markup(_OPTION.sub(r"<code>\1</code>", str(escape(part)))) for part in shown[::2]]
    return Markup("&#34;").join(shown)
