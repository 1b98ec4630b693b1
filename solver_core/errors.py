"""The one exception that the library raises on purpose."""

from typing import TypeAlias

Place: TypeAlias = tuple[str | int, ...]
"""An argument's name, then indices or keys."""


class InputError(ValueError):
    """Input that cannot be used. The message gives the cause and the remedy.

    `path` is the place: the argument's name, then indices or keys, as in `("counts", 1, 2)`.
    """

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message, *path)
        self.message = message
        self.path = path

    def __str__(self) -> str:
        return self.message


class OutOfTimeError(InputError):
    """The time limit came when there was no answer yet, not even a poor one."""
