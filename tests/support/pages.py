"""Making a report without a server, and reading a page as a tree."""

from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import numpy as np

from service.operations.registry import OPERATIONS
from service.translation.context import Context

AWKWARD_NAMES = [
    "<script>alert(1)</script>",
    '"><img src=x onerror=alert(1)>',
    "Ben & Jerry's &amp;",
    r"$5 or $\frac{6$",
    "_hidden  {{ 7*7 }}",
    "明治チョコ",
    "شوكولاتة (1)",
    "🍫 Choc",
]
_VOID = {"meta", "link", "br"}


def solved(name, body, context=None):
    """An operation's answer, and a function that makes the page of that or another answer."""
    operation = next(each for each in OPERATIONS if each.name == name)
    request, context = operation.request.model_validate(body), context or Context()
    answer = operation.run(request, context)

    def page(shown=answer, later=context):
        return parse(operation.report(request, shown, later))

    return answer, page


def selection_request(brands, segments=1, transitions=20_000, **fields):
    """A seeded selection of a third of these brands, or of this many, by loyal customers."""
    if isinstance(brands, int):
        brands = [f"Brand {place} of the range" for place in range(brands)]
    rng, size = np.random.default_rng(0), len(brands)

    def counts():
        chances = 0.6 * rng.dirichlet(np.full(size, 5), size) + 0.4 * np.eye(size)
        return (1 + rng.poisson(transitions / size * chances)).tolist()

    return {
        "brands": brands,
        "prices": rng.uniform(1, 5, size).round(2).tolist(),
        "segments": [{"data": {"counts": counts()}} for _ in range(segments)],
        "constraints": {"max_brands": max(1, size // 3)},
        "ambiguity": {"customer_correction": False},
    } | fields


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tree = TreeBuilder()

    def handle_starttag(self, tag, attributes):
        self.tree.start(tag, dict(attributes))
        if tag in _VOID:
            self.tree.end(tag)

    def handle_endtag(self, tag):
        assert self.tree.end(tag).tag == tag, f"</{tag}> closes another element."

    def handle_data(self, data):
        self.tree.data(data)


def parse(html):
    """The page as an ElementTree element. Its tags must nest properly."""
    parser = _Parser()
    parser.feed(html)
    return parser.tree.close()


def text(element):
    return " ".join("".join(element.itertext()).split())


def section(page, name):
    return page.find(f".//section[@id='{name}']")


def tables(element):
    """The body of each table, as rows of cell texts."""
    return [[[text(cell) for cell in row] for row in body] for body in element.iter("tbody")]


def number(written):
    return float(written.translate({ord("−"): "-", ord(","): None, ord("%"): None}) or 0)
