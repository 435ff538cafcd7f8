"""Tells a file's format from its bytes, since its name and content type are so often wrong."""

import re

from app.settings import Settings
from app.submissions.reading.containers import GZIP, ZIP, gunzip
from app.submissions.reading.delimited import decode, delimited_table
from app.submissions.reading.json_rows import read_json
from app.submissions.reading.records import Faults, Reading
from app.submissions.reading.table import read_table
from app.submissions.reading.workbook import workbook_table
from tailwatch.problems import Invalid
from tailwatch.schemas.submissions import HowRead, ReadingOptions


def read_file(content: bytes, options: ReadingOptions, settings: Settings, faults: Faults) -> Reading:
    limit, zipped = settings.max_submission_bytes, content.startswith(GZIP)
    content = gunzip(content, limit) if zipped else content
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise Invalid(
            "The file is an old xls workbook, or is protected by a password. Save it as xlsx or CSV."
        )
    if content.startswith(ZIP):
        table = workbook_table(content, options.sheet, HowRead(format="xlsx", gzip=zipped), limit)
        return read_table(table, options, settings, faults)
    text, encoding = decode(content, options.encoding)
    if not text.strip():
        raise Invalid("The file is empty.")
    if re.match(r"\s*(\{|\[\s*[\[\]{\"])", text):
        return Reading(
            read_json(text, settings, faults), HowRead(format="json", gzip=zipped, encoding=encoding)
        )
    table = delimited_table(text, HowRead(format="csv", gzip=zipped, encoding=encoding), settings)
    return read_table(table, options, settings, faults)
