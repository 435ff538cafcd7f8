"""Small files that would cost a careless reader a great deal of time or memory."""

import gzip
import io
import json
import zipfile
from collections.abc import Callable

import numpy as np
import openpyxl
import pyarrow.parquet
import xlwt

MEGABYTE = 2**20


def _workbook(edit: Callable[[bytes], bytes]) -> bytes:
    """Return a small workbook, with `edit` applied to the XML of its sheet."""
    book = openpyxl.Workbook()
    book.active.append(["date", "pnl"])
    plain = io.BytesIO()
    book.save(plain)
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(plain) as source,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            content = source.read(name)
            if "sheet1" in name:
                content = edit(content)
            target.writestr(name, content)
    return packed.getvalue()


def _lying_workbook() -> bytes:
    """Return a workbook whose directory says that its huge sheet is small."""
    size = 100 * MEGABYTE
    honest = _workbook(lambda sheet: sheet.ljust(size))
    return honest.replace(size.to_bytes(4, "little"), (999).to_bytes(4, "little"))


def _far_cell(column: str, row: int) -> bytes:
    """Return an xlsx file with a header, and a value in this cell."""
    end = f'<row r="{row}"><c r="{column}{row}"><v>1</v></c></row></sheetData>'
    return _workbook(lambda sheet: sheet.replace(b"</sheetData>", end.encode()))


def _far_cell_in_xls() -> bytes:
    """Return an xls file with a value in its first cell, and one in its last."""
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    sheet.write(0, 0, "date")
    sheet.write(65_535, 255, 1)
    packed = io.BytesIO()
    book.save(packed)
    return packed.getvalue()


def ods_file(rows: str, settings: str = "") -> bytes:
    """Return an ods file of one sheet, given the XML of its rows."""
    namespaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "manifest")
    )
    content = (
        f"<office:document-content {namespaces}><office:body><office:spreadsheet>"
        f'{settings}<table:table table:name="Sheet">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {namespaces}/>")
        archive.writestr("content.xml", content)
    return packed.getvalue()


def _repeated_cell(rows: int) -> bytes:
    """Return an ods file in which one cell stands for so many rows of a thousand."""
    return ods_file(
        f'<table:table-row table:number-rows-repeated="{rows}">'
        '<table:table-cell table:number-columns-repeated="1000" '
        'office:value-type="float" office:value="1"/></table:table-row>'
    )


def _zip(content: bytes) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("desk.csv", content)
    return packed.getvalue()


def _parquet(rows: int, note: str) -> bytes:
    """Return a Parquet file in which every row refers to one copy of the note."""
    notes = pyarrow.DictionaryArray.from_arrays(np.zeros(rows, dtype=np.int8), [note])
    packed = io.BytesIO()
    pyarrow.parquet.write_table(
        pyarrow.table({"date": notes}), packed, compression="zstd"
    )
    return packed.getvalue()


def _short_values() -> bytes:
    """Return a CSV file of 20 MB whose values are one character long."""
    columns = ["date"]
    for measure in ("var", "es"):
        columns += [f"{measure}_{level}" for level in range(70, 100)]
    header = ",".join(columns).encode() + b"\n"
    row = b"2024-01-02" + b",1" * 60 + b"\n"
    return header + row * 155_000


BOMBS: dict[str, Callable[[], bytes]] = {
    "a body past the limit": lambda: b"x" * (21 * MEGABYTE),
    "too many rows": lambda: b"date,pnl\n" + b"2024-01-02,1\n" * 200_001,
    "only line ends": lambda: b"date,pnl" + b"\n" * (19 * MEGABYTE),
    "one endless line": lambda: b"date,pnl\n" + b"," * (19 * MEGABYTE),
    "gzip of 200 MB": lambda: gzip.compress(bytes(200 * MEGABYTE), 1),
    "xlsx of 100 MB": lambda: _workbook(lambda sheet: sheet.ljust(100 * MEGABYTE)),
    "xlsx that lies about its size": _lying_workbook,
    "xlsx with one far cell": lambda: _far_cell("XFD", 1_048_576),
    "xlsx that spans 90 million cells": lambda: _far_cell("CL", 1_000_000),
    "xls with one far cell": _far_cell_in_xls,
    "ods that repeats a cell 90 million times": lambda: _repeated_cell(90_000),
    "ods that repeats a cell a billion times": lambda: _repeated_cell(1_000_000),
    "zip of 200 MB": lambda: _zip(bytes(200 * MEGABYTE)),
    "Parquet of 20 million rows": lambda: _parquet(20_000_000, "2024-01-02"),
    "Parquet of 10 GB": lambda: _parquet(10_000, "x" * MEGABYTE),
    "20 MB of very short values": _short_values,
    "records that share no key": lambda: json.dumps(
        [{str(key): 1} for key in range(100_000)]
    ).encode(),
    "deeply nested JSON": lambda: b'{"observations": ' + b"[" * 100_000,
    "millions of empty objects": lambda: (
        b'{"observations": [' + b"{}," * (6 * MEGABYTE) + b"{}]}"
    ),
}
