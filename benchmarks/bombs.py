"""Small files that would cost a careless reader a great deal of time or memory."""

import gzip
import io
import zipfile
from collections.abc import Callable

import openpyxl

MEGABYTE = 2**20


def _workbook(edit: Callable[[bytes], bytes]) -> bytes:
    book, plain, packed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append(["date", "pnl"])
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, edit(source.read(name)) if "sheet1" in name else source.read(name))
    return packed.getvalue()


def _lying_workbook() -> bytes:
    """Its directory says that the sheet is small."""
    size = 100 * MEGABYTE
    return _workbook(lambda sheet: sheet.ljust(size)).replace(
        size.to_bytes(4, "little"), (999).to_bytes(4, "little")
    )


def _far_cell(sheet: bytes) -> bytes:
    return sheet.replace(
        b"</sheetData>", b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    )


BOMBS: dict[str, Callable[[], bytes]] = {
    "a body past the limit": lambda: b"x" * (21 * MEGABYTE),
    "too many rows": lambda: b"date,pnl\n" + b"2024-01-02,1\n" * 200_001,
    "only line ends": lambda: b"date,pnl" + b"\n" * (19 * MEGABYTE),
    "one endless line": lambda: b"date,pnl\n" + b"," * (19 * MEGABYTE),
    "gzip of 200 MB": lambda: gzip.compress(bytes(200 * MEGABYTE), 1),
    "xlsx of 100 MB": lambda: _workbook(lambda sheet: sheet.ljust(100 * MEGABYTE)),
    "xlsx that lies about its size": _lying_workbook,
    "xlsx with one far cell": lambda: _workbook(_far_cell),
    "deeply nested JSON": lambda: b'{"observations": ' + b"[" * 100_000,
    "millions of empty objects": lambda: b'{"observations": [' + b"{}," * (6 * MEGABYTE) + b"{}]}",
}
