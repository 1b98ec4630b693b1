"""A dataset's stored form."""

from collections.abc import Callable

from service.datasets import Dataset


def open_dataset(stored: bytes, category: str | None = None) -> Dataset:
    """The histories of a stored upload, or of one of its categories."""
    return Dataset.from_bytes(stored, category)


def excerpt(read: Callable[[int, int], bytes], category: str) -> bytes | None:
    """The stored form of one category, by `read(start, size)`. None if the whole is needed."""
    return None
