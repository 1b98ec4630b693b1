"""Long lists of transitions, taken from a body straight into arrays.

The general parser makes a dictionary and two strings of every entry, which costs several times the
solve (benchmarks/large_request.py). Here a compiled scan walks the list and numbers the labels in a
hash table. The list is then cut out of the body, and a random mark is left in its place. The
general parser reads what remains, and the arrays are put where the mark is found.

The scan only finds where values stand, and never interprets one: the general parser still reads
each distinct label and every count. On any doubt the whole body goes to the general parser as it
was sent. So answers and errors cannot differ, and test_bulk.py checks that on damaged bodies.
"""

import contextlib
import re
import secrets
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter
from pydantic_core import from_json

from service.errors import Problem
from service.intake.parsing import read_json
from service.limits import Limits
from service.schemas.common import Labels
from service.schemas.transitions import TransitionList
from solver_core.arrays import LARGEST_MAGNITUDE, IntArray
from solver_core.compiled import kernel

_Bytes: TypeAlias = NDArray[np.uint8]

_SHORTEST_BODY, _MOST_LISTS = 2**18, 1000
"""Each list costs a fresh table of labels, which a short body or tiny lists would not repay."""
_LIST = re.compile(rb'"transitions"[ \t\r\n]*:[ \t\r\n]*\[')
_LABELS: TypeAdapter[Any] = TypeAdapter(Labels)
_SLOTS = 2**20
"""The size of the table of labels. Half of it is twice the default limit on states."""
_SHORTEST_ENTRY = len('{"from":0,"to":0}')
_QUOTE, _BACKSLASH, _COMMA, _COLON, _OPEN, _CLOSE, _END, _ONE = b'"\\,:{}]1'
_KEYS = np.frombuffer(b'"from""to""count"', dtype=np.uint8)
_KEY_STARTS = np.array([0, 6, 10, 17])
_COUNT = 2
_IS_BLANK = np.isin(np.arange(256), list(b" \t\r\n"))
_IS_NUMERIC = np.isin(np.arange(256), list(b"0123456789+-.eE"))


def read_document(body: bytes, limits: Limits) -> Any:
    """What `read_json` gives, but that long lists of transitions are `TransitionList` already."""
    pieces, done = [], 0
    lists: dict[str, TransitionList] = {}
    while len(body) > _SHORTEST_BODY and len(lists) < _MOST_LISTS:
        if (key := _LIST.search(body, done)) is None or not (read := _read_list(body, key.end())):
            break
        mark = secrets.token_hex()
        pieces += [body[done : key.end()], b'{"%s":0}]' % mark.encode()]  # nested as deeply
        lists[mark], done = read
    if lists:
        with contextlib.suppress(Problem):  # its place is told for the body as it was sent
            document = read_json(b"".join([*pieces, body[done:]]), limits)
            if _put_back(document, lists):
                return document
    return read_json(body, limits)


def warm_up() -> None:
    """Compile the scan, or load it from the cache."""
    _read_list(b'{"from":0,"to":0}]', 0)


def _put_back(document: Any, lists: dict[str, TransitionList]) -> bool:
    """Whether each list stood where a request has one: in its `data`, or in a segment's."""
    segments = document.get("segments") if isinstance(document, dict) else None
    for holder in [document, *(segments if isinstance(segments, list) else ())]:
        match holder:
            case {"data": {"transitions": [dict(entry)]} as data} if entry.keys() & lists.keys():
                data["transitions"] = lists.pop(next(iter(entry)))
    return not lists


def _read_list(body: bytes, start: int) -> tuple[TransitionList, int] | None:
    """The list whose entries begin at `start`, and where it ends."""
    text = np.frombuffer(body, dtype=np.uint8)
    end, ends, labels, counts = _scan(text, start, secrets.randbits(62) | 1)
    if end < 0:
        return None
    try:
        spellings = _LABELS.validate_python(from_json(b"[%s]" % labels[:-1].tobytes()))
        numbers = np.array(from_json(b"[%s]" % counts[:-1].tobytes()))
    except ValueError:
        return None
    if (
        numbers.dtype.kind not in "if"
        or not 0 <= numbers.min() <= numbers.max() <= LARGEST_MAGNITUDE
    ):
        return None
    places = {label: place for place, label in enumerate(dict.fromkeys(spellings))}
    if len(places) < len(spellings):  # such as 1 and 1.0, or a letter and its escape
        ends = np.array([places[label] for label in spellings])[ends]
    return TransitionList(list(places), ends.copy(), numbers.astype(np.float64)), end


@kernel
def _scan(text: _Bytes, at: int, salt: int) -> tuple[int, IntArray, _Bytes, _Bytes]:
    """Where the list ends, or −1; each entry's two labels by number; and two lists in JSON.

    Those are the distinct labels and all counts, as they were written, each with a comma after it.
    """
    room = len(text) - at
    ends = np.empty((room // _SHORTEST_ENTRY + 1, 2), np.int64)
    labels, counts = np.empty(room + 2, np.uint8), np.empty(room + 2, np.uint8)
    slots, starts = np.zeros(_SLOTS, np.int32), np.empty(_SLOTS // 2 + 1, np.int64)
    starts[0] = 0
    entries = distinct = counted = int(starts[0])  # a literal 0 would compile the helpers twice
    failed = (-1, ends[:0], labels[:0], counts[:0])
    after = _COMMA
    while after == _COMMA:
        at, after = _next(text, at)
        if after != _OPEN:
            return failed
        seen, after = 0, _COMMA  # a bit for each of the keys from, to and count
        while after == _COMMA:
            first, at = _token(text, at)
            key = _key(text, first, at)
            at, after = _next(text, at)
            first, at = _token(text, at)
            if key < 0 or seen & (1 << key) or after != _COLON or first == at:
                return failed
            seen |= 1 << key
            if key == _COUNT:
                if text[first] == _QUOTE:
                    return failed
                counted = _append(counts, counted, text, first, at)
            else:
                slot = _hash(text, first, at, salt)
                while slots[slot] > 0:
                    number = slots[slot]
                    if _same(text, first, at, labels, starts[number - 1], starts[number] - 1):
                        break
                    slot = (slot + 1) % _SLOTS
                if slots[slot] == 0:
                    if distinct == _SLOTS // 2:
                        return failed
                    starts[distinct + 1] = _append(labels, starts[distinct], text, first, at)
                    distinct += 1
                    slots[slot] = distinct
                ends[entries, key] = slots[slot] - 1
            at, after = _next(text, at)
        if after != _CLOSE or seen & 3 != 3:
            return failed
        if not seen & (1 << _COUNT):
            counts[counted], counts[counted + 1] = _ONE, _COMMA
            counted += 2
        entries += 1
        at, after = _next(text, at)
    if after != _END:
        return failed
    return at, ends[:entries], labels[: starts[distinct]], counts[:counted]


@kernel
def _next(text: _Bytes, at: int) -> tuple[int, int]:
    """The place after the next byte that is not blank, and that byte; 0 at the end."""
    while at < len(text) and _IS_BLANK[text[at]]:
        at += 1
    return (at + 1, int(text[at])) if at < len(text) else (at, 0)


@kernel
def _token(text: _Bytes, at: int) -> tuple[int, int]:
    """The span of the next string or number; empty if something else is next."""
    while at < len(text) and _IS_BLANK[text[at]]:
        at += 1
    end = at
    if at < len(text) and text[at] == _QUOTE:
        end += 1
        while end < len(text) and text[end] != _QUOTE:
            end += 2 if text[end] == _BACKSLASH else 1
        return at, end + 1 if end < len(text) else at
    while end < len(text) and _IS_NUMERIC[text[end]]:
        end += 1
    return at, end


@kernel
def _key(text: _Bytes, first: int, end: int) -> int:
    for key in range(3):
        if _same(text, first, end, _KEYS, _KEY_STARTS[key], _KEY_STARTS[key + 1]):
            return key
    return -1


@kernel
def _same(text: _Bytes, first: int, end: int, other: _Bytes, start: int, stop: int) -> bool:
    if end - first != stop - start:
        return False
    offset = 0
    while first + offset < end and text[first + offset] == other[start + offset]:
        offset += 1
    return first + offset == end


@kernel
def _hash(text: _Bytes, first: int, end: int, salt: int) -> int:
    """Salted, so that no choice of labels crowds the table."""
    mixed = 0
    for at in range(first, end):
        mixed = (mixed ^ (mixed >> 29) ^ int(text[at])) * salt
    return (mixed >> 40) & (_SLOTS - 1)


@kernel
def _append(target: _Bytes, used: int, text: _Bytes, first: int, end: int) -> int:
    for at in range(first, end):
        target[used + at - first] = text[at]
    target[used + end - first] = _COMMA
    return used + end - first + 1
