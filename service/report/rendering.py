"""Filling in a template. Everything is escaped, and a name cannot disturb the text around it."""

import functools
from collections.abc import Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from service.report import numbers
from solver_core.ambiguity.radii import percent
from solver_core.notices import in_words

_CONTROL_PICTURES = {code: 0x2400 + code for code in range(32)} | {0x7F: 0x2421}
_METHODS = {
    "markov": "Markov",
    "iid": "Independent purchases",
    "wasserstein": "Wasserstein",
    "saa": "Face value",
}


def render(template: str, **values: object) -> str:
    """The page that `templates/{template}.html` makes of these values."""
    return _environment().get_template(f"{template}.html").render(values)


def method_name(method: str) -> str:
    """What a page calls a value of `ambiguity.method`."""
    return _METHODS.get(method, method)


@functools.cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("service.report"),
        autoescape=True,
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
    return environment


def _visible(label: str | int) -> str:
    return str(label).translate(_CONTROL_PICTURES)


def _name(label: str | int) -> Markup:
    """`bdi` keeps a right-to-left name from reordering its neighbours."""
    return Markup("<bdi>{}</bdi>").format(_visible(label))


def _names(labels: Sequence[str | int], most: int = 12) -> Markup:
    return Markup(in_words(labels, _name, most) or "nothing")


def _message(text: str) -> Markup:
    """A sentence from the answer, in which names stand between quotes."""
    parts = text.translate(_CONTROL_PICTURES).split('"')
    return Markup("&#34;").join(part if part.isascii() else _name(part) for part in parts)
