"""Customers' attributes as a table of numbers, with a column for each category of a text."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from service.errors import Problem
from service.schemas.segmentation import Customer
from service.translation.labels import identity
from solver_core.arrays import BoolArray, FloatArray

_MOST_CATEGORIES = 100
"""Each takes a column of the table. A text with more values is likely an id."""


@dataclass(frozen=True, eq=False)
class AttributeTable:
    """Customers × columns."""

    values: FloatArray
    attributes: list[tuple[str, int, list[str] | None]]
    """Each one's name and first column and, if it is text, the category of each of its columns."""
    importance: list[float]
    """An attribute's columns add up to one."""


def column_count(customers: Sequence[Customer]) -> int:
    """How wide `read_attributes` would make the table, going by the first customer's kinds."""
    texts = {name for name, value in customers[0].attributes.items() if isinstance(value, str)}
    pairs = {pair for each in customers for pair in each.attributes.items() if pair[0] in texts}
    categories = Counter(name for name, _ in pairs)
    numbers = len(customers[0].attributes) - len(texts)
    return numbers + sum(min(count, _MOST_CATEGORIES) for count in categories.values())


def read_attributes(customers: Sequence[Customer]) -> AttributeTable:
    """Every customer must have every attribute, as a number throughout or as text throughout."""
    blocks: list[FloatArray | BoolArray] = []
    importance: list[float] = []
    attributes: list[tuple[str, int, list[str] | None]] = []
    for name in sorted({name for customer in customers for name in customer.attributes}):
        values = [customer.attributes.get(name) for customer in customers]
        if None in values:
            raise Problem.at(
                ("customers", values.index(None), "attributes"),
                f'This customer has no "{name}". Give every customer the same attributes.',
            )
        is_text = [isinstance(value, str) for value in values]
        if not any(is_text):
            blocks.append(np.array(values, dtype=np.float64))
            attributes.append((name, len(importance), None))
            importance.append(1.0)
            continue
        if not all(is_text):
            odd_one = is_text.index(2 * sum(is_text) < len(is_text))
            raise Problem.at(
                ("customers", odd_one, "attributes", name),
                f'"{name}" is text for some customers and a number for others; use one kind.',
            )
        spelled = {value: identity(str(value)) for value in set(values)}
        texts = [spelled[value] for value in values]
        numbers = {category: place for place, category in enumerate(sorted(set(texts)))}
        if len(numbers) > _MOST_CATEGORIES:
            raise Problem.at(
                ("customers", 0, "attributes", name),
                f'"{name}" is text with {len(numbers):,} different values, and at most '
                f"{_MOST_CATEGORIES} can be categories. Send it as a number, or leave it out.",
            )
        blocks.append(np.eye(len(numbers), dtype=np.bool_)[[numbers[text] for text in texts]])
        attributes.append((name, len(importance), list(numbers)))
        importance += [1 / len(numbers)] * len(numbers)
    return AttributeTable(
        np.column_stack(blocks).astype(np.float64, copy=False), attributes, importance
    )
