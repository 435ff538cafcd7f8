"""Text files: their encoding, and for CSV and TSV their delimiter."""

import codecs
import csv
import io
from collections.abc import Iterator
from functools import partial
from itertools import islice

from tailwatch.problems import Invalid
from tailwatch.reading.headers import find_header
from tailwatch.reading.limits import Limits, too_many_rows
from tailwatch.reading.table import NO_HEADER, Table
from tailwatch.schemas.submissions import HowRead

DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
LONGEST_LINE = 65_536
ASSUMED_CODE_PAGE = "windows-1252"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def decode(content: bytes, wanted: str | None) -> tuple[str, str]:
    """The text and its encoding. A wrong guess of code page can garble a name, but never a figure."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), wanted)
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if encoding is None and max(even, odd) > len(content[:400]) / 8:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            raise Invalid(
                f"The file is not valid {encoding}. Save it as UTF-8, or name its encoding."
            ) from None
        text, encoding = content.decode(ASSUMED_CODE_PAGE, errors="replace"), ASSUMED_CODE_PAGE
    return text.lstrip("\ufeff").rstrip("\x1a"), encoding or "utf-8"


def _rows(lines: Iterator[str], delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _lines(text: str) -> Iterator[str]:
    # StringIO would take four bytes for each character.
    stream = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    for number, line in enumerate(iter(partial(stream.readline, LONGEST_LINE + 1), ""), start=1):
        if len(line) > LONGEST_LINE:
            raise Invalid(f"Line {number} is too long. With curl, use `--data-binary`: `-d` drops line ends.")
        yield line


def _body(lines: Iterator[str], delimiter: str, header_row: int) -> Iterator[list[str]]:
    """Strictly, because a quote that never closes would otherwise swallow the rows after it."""
    read = header_row
    try:
        for row in _rows(lines, delimiter, strict=True):
            yield row
            read += 1
    except csv.Error:
        raise Invalid(
            f"Row {read + 1} has a quotation mark that is not closed, or text after a closing one."
        ) from None


def delimited_table(text: str, how: HowRead, limits: Limits) -> Table:
    if max(text.count("\n"), text.count("\r")) > 5 * limits.max_submission_rows + 1000:
        raise too_many_rows(limits)
    start = text[:LONGEST_LINE]
    found = {delimiter: find_header(_rows(_lines(start), delimiter)) for delimiter in DELIMITERS}
    delimiter = max(found, key=lambda each: found[each][0])
    fields, position = found[delimiter]
    if not fields:
        raise Invalid(NO_HEADER)
    lines = _lines(text)
    header = next(islice(_rows(lines, delimiter), position, None))
    how.delimiter = DELIMITERS[delimiter]
    return Table(header, position + 1, _body(lines, delimiter, position + 1), how)
