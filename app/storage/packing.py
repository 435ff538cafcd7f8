"""Stores JSON in a tenth of its size, and gives back every digit.

A list of like records is stored by column, and the digits of long numbers are moved to the end. Both put like
beside like. The rest is deflated against a sample of its kind, so that names which every row repeats cost
almost nothing. A stream names its sample by a checksum. So a file in `samples` must never change, and a
better one is added beside it.
"""

import json
import re
import zlib
from functools import cache
from importlib.resources import files
from typing import Any

from sqlalchemy import Dialect, LargeBinary, TypeDecorator
from sqlalchemy.ext.compiler import compiles

_DIGITS = re.compile(rb"\.([0-9]{6,})")
_GAP, _END, _BY_COLUMN = b"\x01", b"\x02", b"\x03"  # JSON holds none of these
_ENCODE = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode


def _as_text(value: Any) -> bytes:
    rows = value if isinstance(value, list) else []
    if rows and all(
        isinstance(row, dict) and row and list(row) == list(rows[0]) for row in rows
    ):
        return (
            _BY_COLUMN
            + _ENCODE({name: [row[name] for row in rows] for name in rows[0]}).encode()
        )
    return _ENCODE(value).encode()


def _from_text(text: bytes) -> Any:
    if not text.startswith(_BY_COLUMN):
        return json.loads(text)
    columns = json.loads(text[1:])
    return [
        dict(zip(columns, row, strict=True))
        for row in zip(*columns.values(), strict=True)
    ]


def _apart(text: bytes) -> tuple[bytes, bytes]:
    parts = _DIGITS.split(text)
    return _GAP.join(parts[::2]), _GAP.join(parts[1::2])


@cache
def _samples() -> dict[str, bytes]:
    return {
        file.name: _apart(file.read_bytes())[0]
        for file in (files("app.storage") / "samples").iterdir()
    }


@cache
def _by_checksum() -> dict[bytes, bytes]:
    return {zlib.adler32(sample).to_bytes(4): sample for sample in _samples().values()}


def pack(value: Any, sample: str) -> bytes:
    words, digits = _apart(_as_text(value))
    deflate = zlib.compressobj(8, strategy=zlib.Z_FILTERED, zdict=_samples()[sample])
    return (
        deflate.compress(words + _END)
        + deflate.flush(zlib.Z_BLOCK)
        + deflate.compress(digits)
        + deflate.flush()
    )


def unpack(stored: bytes | str) -> Any:
    """Rows from before schema 0006 hold plain JSON."""
    if isinstance(stored, str) or stored[0] != 0x78:
        return json.loads(stored)
    inflate = zlib.decompressobj(zdict=_by_checksum()[stored[2:6]])
    words, _, digits = inflate.decompress(stored).partition(_END)
    if not inflate.eof:
        raise ValueError("a stored document is cut short")
    first, *rest = words.split(_GAP)
    numbers = digits.split(_GAP) if rest else []
    return _from_text(b".".join([first, *map(bytes.__add__, numbers, rest)]))


class Packed(TypeDecorator[Any]):
    """JSON that no query looks into."""

    impl = LargeBinary
    cache_ok = True

    def __init__(self, sample: str = "records-1.txt") -> None:
        super().__init__()
        self.sample = sample

    def process_bind_param(self, value: Any, dialect: Dialect) -> bytes | None:
        return None if value is None else pack(value, self.sample)

    def result_processor(self, dialect: Dialect, coltype: object) -> Any:
        return lambda stored: None if stored is None else unpack(stored)


@compiles(Packed, "sqlite")
def _as_first_declared(*_: object, **__: object) -> str:
    """SQLite keeps bytes in a column of any type, so its tables need not be rebuilt."""
    return "JSON"
