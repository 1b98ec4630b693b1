"""What to say about a field that a request does not have: where it belongs, and what is allowed."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, TypeAlias

from pydantic import BaseModel

_Schema: TypeAlias = Mapping[str, Any]
_Place: TypeAlias = tuple[str, ...]

_ANY_ENTRY = "[]"
_LONGEST_NAME = 60
"""A name is cut to this before it is matched with the fields, which is slow for a long one."""
_STAND_INS = {"ambiguity": "confidence", "brands": "states", "states": "brands"}
"""What a route that lacks a field of the other routes takes in its place."""


def explain_unknown_field(model: type[BaseModel], path: Sequence[str | int]) -> str:
    """`path` leads through a body for `model` to the unknown field."""
    objects, name = _objects(model), str(path[-1])
    place: _Place = ()
    for step in path[:-1]:
        place = (*place, str(step) if step in objects.get(place, ()) else _ANY_ENTRY)
    allowed = objects.get(place)
    if not allowed:
        return "There is no such field here. /docs lists the fields."
    listed = ", ".join(f"`{field}`" for field in allowed)
    return f"There is no such field here. {_hint(name, place, objects)}The fields are {listed}."


def _hint(name: str, place: _Place, objects: Mapping[_Place, Sequence[str]]) -> str:
    homes = sorted((home for home, fields in objects.items() if name in fields), key=len)
    below = [home for home in homes if home[: len(place)] == place]
    directly_below = [home for home in below if len(home) == len(place) + 1]
    if not directly_below and _STAND_INS.get(name) in objects[place]:
        return f"Use `{_STAND_INS[name]}` instead. "
    if homes:
        home = (below or homes)[0]
        written = ".".join(home).replace(f".{_ANY_ENTRY}", _ANY_ENTRY)
        where = f"in `{written}`" if home else "at the top level"
        if home[-1:] == (_ANY_ENTRY,):
            where = f"in each entry of `{written.removesuffix(_ANY_ENTRY)}`"
        return f"`{name}` goes {where}. "
    near = get_close_matches(name[:_LONGEST_NAME].lower(), objects[place], n=1, cutoff=0.7)
    return f"Did you mean `{near[0]}`? " if near else ""


@functools.cache
def _objects(model: type[BaseModel]) -> dict[_Place, list[str]]:
    """The fields of every object in a body. No request model holds itself, so the walk ends."""
    root = model.model_json_schema()

    def walk(schema: _Schema, place: _Place) -> Iterator[tuple[_Place, list[str]]]:
        if "$ref" in schema:
            schema = root["$defs"][schema["$ref"].rpartition("/")[2]]
        if fields := schema.get("properties"):
            yield place, list(fields)
            for name, field in fields.items():
                yield from walk(field, (*place, name))
        for form in schema.get("anyOf", ()):
            yield from walk(form, place)
        for entry in (schema.get("items"), schema.get("additionalProperties")):
            if isinstance(entry, Mapping):
                yield from walk(entry, (*place, _ANY_ENTRY))

    return dict(walk(root, ()))
