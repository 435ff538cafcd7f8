"""Stores JSON in a tenth of its size, and gives back every digit.

A list of like records is stored by column, and the digits of long numbers are moved to
the end. Both put like beside like. The rest is deflated against a sample of its kind,
so that names which every row repeats cost almost nothing. A stream names its sample by
a checksum. So a file in `samples` must never change, and a better one is added beside
it.
"""

import json
import re
import zlib
from functools import cache
from importlib.resources import files
from typing import Any

from sqlalchemy import Dialect, LargeBinary, TypeDecorator
from sqlalchemy.ext.compiler import compiles

_LONG_DECIMALS = re.compile(rb"\.([0-9]{6,})")
# JSON holds none of these bytes, so they can serve as marks.
_GAP = b"\x01"  # stands where decimals were taken out, and between those taken
_END = b"\x02"  # ends the text, and is followed by the decimals
_BY_COLUMN = b"\x03"  # starts a list of records that is stored by column
# A zlib stream starts with this byte, which JSON never does.
_ZLIB_FIRST_BYTE = 0x78
_ENCODE = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode


def _is_table(value: Any) -> bool:
    """Return whether this is a list of records with the same names in one order."""
    if not isinstance(value, list) or not value:
        return False
    if not all(isinstance(row, dict) and row for row in value):
        return False
    names = list(value[0])
    return all(list(row) == names for row in value)


def _as_text(value: Any) -> bytes:
    """Return the value as JSON, by column if it is a list of like records."""
    if not _is_table(value):
        return _ENCODE(value).encode()
    columns = {}
    for name in value[0]:
        columns[name] = [row[name] for row in value]
    return _BY_COLUMN + _ENCODE(columns).encode()


def _from_text(text: bytes) -> Any:
    """Return the value that `_as_text` wrote."""
    if not text.startswith(_BY_COLUMN):
        return json.loads(text)
    columns = json.loads(text.removeprefix(_BY_COLUMN))
    rows = zip(*columns.values(), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _take_out_decimals(text: bytes) -> tuple[bytes, bytes]:
    """Return the text with a gap for each long run of decimals, and those runs."""
    parts = _LONG_DECIMALS.split(text)
    return _GAP.join(parts[::2]), _GAP.join(parts[1::2])


def _put_back_decimals(words: bytes, decimals: bytes) -> bytes:
    """Return the text that `_take_out_decimals` split."""
    first, *rest = words.split(_GAP)
    if not rest:
        return first
    # Each run of decimals is followed by the words that came after its gap.
    continuations = map(bytes.__add__, decimals.split(_GAP), rest)
    return b".".join([first, *continuations])


@cache
def _samples() -> dict[str, bytes]:
    """Return each sample, without its long decimals, by the name of its file."""
    samples = {}
    for file in (files("app.storage") / "samples").iterdir():
        words, _ = _take_out_decimals(file.read_bytes())
        samples[file.name] = words
    return samples


@cache
def _by_checksum() -> dict[bytes, bytes]:
    """Return each sample by the checksum that names it in a zlib stream's header."""
    return {zlib.adler32(sample).to_bytes(4): sample for sample in _samples().values()}


def pack(value: Any, sample: str) -> bytes:
    """Return a JSON value compressed against the file `sample` in `samples`."""
    words, decimals = _take_out_decimals(_as_text(value))
    deflate = zlib.compressobj(8, strategy=zlib.Z_FILTERED, zdict=_samples()[sample])
    return (
        deflate.compress(words + _END)
        + deflate.flush(zlib.Z_BLOCK)
        + deflate.compress(decimals)
        + deflate.flush()
    )


def unpack(stored: bytes | str) -> Any:
    """Return the value that `pack` stored, or the plain JSON of an older row.

    Rows from before schema 0006 hold plain JSON.
    """
    if isinstance(stored, str) or stored[0] != _ZLIB_FIRST_BYTE:
        return json.loads(stored)
    checksum = stored[2:6]
    inflate = zlib.decompressobj(zdict=_by_checksum()[checksum])
    words, _, decimals = inflate.decompress(stored).partition(_END)
    if not inflate.eof:
        raise ValueError("a stored document is cut short")
    return _from_text(_put_back_decimals(words, decimals))


def _unpack_nullable(stored: bytes | str | None) -> Any:
    if stored is None:
        return None
    return unpack(stored)


class Packed(TypeDecorator[Any]):
    """A column of packed JSON, for documents that no query looks into."""

    impl = LargeBinary
    cache_ok = True

    def __init__(self, sample: str = "records-1.txt") -> None:
        super().__init__()
        self.sample = sample

    def process_bind_param(self, value: Any, dialect: Dialect) -> bytes | None:
        if value is None:
            return None
        return pack(value, self.sample)

    def result_processor(self, dialect: Dialect, coltype: object) -> Any:
        return _unpack_nullable


@compiles(Packed, "sqlite")
def _as_first_declared(*_: object, **__: object) -> str:
    """Declare a packed column as JSON on SQLite, as the first schema did.

    SQLite keeps bytes in a column of any type, so its tables need not be rebuilt.
    """
    return "JSON"
