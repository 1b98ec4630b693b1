"""Messages between the server and a local worker.

A request or an answer may be hundreds of megabytes, and copying that in one go would hold up every
other request. So a message is a small pickle followed by the large byte strings that it refers to,
each sent as it is. Every piece has a header: its length, and whether more pieces follow.
"""

import asyncio
import io
import pickle
import struct
from typing import Any, BinaryIO

_HEADER = struct.Struct("!Q?")
_LARGE = 2**18
"""The most bytes that are copied into the pickle, or read in one step. benchmarks/split_work.py
shows how long the event loop is held."""
_SMALL = 2**10
"""A shorter string stays in the pickle in any case, since a piece of its own costs two reads."""


class _Packer(pickle.Pickler):
    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        self.large: list[bytes] = []
        self._room = _LARGE

    def persistent_id(self, value: Any) -> int | None:
        if type(value) is not bytes or len(value) < _SMALL:
            return None
        if len(value) < self._room:
            self._room -= len(value)
            return None
        self.large.append(value)
        return len(self.large)


class _Unpacker(pickle.Unpickler):
    def __init__(self, parts: list[bytes]) -> None:
        super().__init__(io.BytesIO(parts[0]))
        self._parts = parts

    def persistent_load(self, index: int) -> bytes:
        return self._parts[index]


def encode(message: Any) -> list[bytes]:
    """The pieces to write, in order. A small message is one piece."""
    buffer = io.BytesIO()
    packer = _Packer(buffer)
    packer.dump(message)
    pieces = [_HEADER.pack(buffer.tell(), bool(packer.large)) + buffer.getvalue()]
    for number, part in enumerate(packer.large, start=1):
        pieces += [_HEADER.pack(len(part), number < len(packer.large)), part]
    return pieces


def read(stream: BinaryIO) -> Any:
    """Wait for a message. Raises `EOFError` when the other end has gone."""

    def exactly(size: int) -> bytes:
        part = stream.read(size)
        if len(part) < size:
            raise EOFError
        return part

    parts, more = [], True
    while more:
        size, more = _HEADER.unpack(exactly(_HEADER.size))
        parts.append(exactly(size))
    return _Unpacker(parts).load()


async def receive(stream: asyncio.StreamReader) -> Any:
    """`read` for the event loop."""
    parts, more = [], True
    while more:
        size, more = _HEADER.unpack(await stream.readexactly(_HEADER.size))
        sizes = (min(_LARGE, size - start) for start in range(0, size, _LARGE))
        parts.append(await join([await stream.readexactly(part) for part in sizes]))
    return _Unpacker(parts).load()


async def join(chunks: list[bytes]) -> bytes:
    """Concatenate. A large copy is made in a thread, where `bytes.join` releases the GIL."""
    if sum(map(len, chunks)) <= 4 * _LARGE:
        return b"".join(chunks)
    return await asyncio.to_thread(b"".join, chunks)
