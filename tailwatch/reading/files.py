"""Tells a file's format from its bytes, since its name and content type are so often wrong."""

import re

from tailwatch.problems import Invalid
from tailwatch.reading.containers import GZIP, ZIP, gunzip
from tailwatch.reading.delimited import decode, delimited_table
from tailwatch.reading.json_rows import read_json
from tailwatch.reading.limits import Limits
from tailwatch.reading.records import Faults, Reading
from tailwatch.reading.table import read_table
from tailwatch.schemas.submissions import HowRead, ReadingOptions


def read_file(content: bytes, options: ReadingOptions, limits: Limits, faults: Faults) -> Reading:
    limit, zipped = limits.max_submission_bytes, content.startswith(GZIP)
    content = gunzip(content, limit) if zipped else content
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise Invalid(
            "The file is an old xls workbook, or is protected by a password. Save it as xlsx or CSV."
        )
    if content.startswith(ZIP):
        from tailwatch.reading.workbook import workbook_table  # openpyxl is slow to import

        table = workbook_table(content, options.sheet, HowRead(format="xlsx", gzip=zipped), limit)
        return read_table(table, options, limits, faults)
    text, encoding = decode(content, options.encoding)
    if not text.strip():
        raise Invalid("The file is empty.")
    if re.match(r"\s*(\{|\[\s*[\[\]{\"])", text):
        return Reading(
            read_json(text, limits, faults), HowRead(format="json", gzip=zipped, encoding=encoding)
        )
    table = delimited_table(text, HowRead(format="csv", gzip=zipped, encoding=encoding), limits)
    return read_table(table, options, limits, faults)
