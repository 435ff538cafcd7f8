"""Text files: their encoding, and the delimiter of a table."""

import codecs
import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import islice

from tailwatch.problems import Invalid
from tailwatch.reading.dates import looks_like_date
from tailwatch.reading.grid import TOP_ROWS, Grid, Row
from tailwatch.reading.limits import Limits, too_many_rows
from tailwatch.remedies import CURL_HINT
from tailwatch.schemas.submissions import HowRead

DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}
LONGEST_LINE = 65_536
ASSUMED_CODE_PAGE = "windows-1252"
_BETWEEN_SPACES = re.compile(r'"([^"]*)"|(\S+(?: \d\d?:\d\d\S*)?)')
_SPACED_NAME = re.compile(r"\S+(?: (?:\d\d(?:\.\d+)?%?(?!\S)|\d%|\([^()]*\)))*")
_DECIMALS = re.compile(r"-?\d+[.,]\d\d+|-\d+.*")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def decode(content: bytes, wanted: str | None) -> tuple[str, str]:
    """The text and its encoding. A wrong guess of code page can garble a name, but never a figure."""
    encoding = next(
        (name for mark, name in _MARKS.items() if content.startswith(mark)), wanted
    )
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
        text, encoding = (
            content.decode(ASSUMED_CODE_PAGE, errors="replace"),
            ASSUMED_CODE_PAGE,
        )
    return text.lstrip("\ufeff").rstrip("\x1a"), encoding or "utf-8"


def _spaced(line: str) -> list[str]:
    """A time stays with its date, and in a header a level or a unit stays with its name."""
    cells = [quoted or bare for quoted, bare in _BETWEEN_SPACES.findall(line)]
    if any(map(looks_like_date, cells[:3])) or '"' in line:
        return cells
    return (
        _SPACED_NAME.findall(line)
        if not any(map(_DECIMALS.fullmatch, cells))
        else cells
    )


def _rows(
    lines: Iterator[str], delimiter: str, *, strict: bool = False
) -> Iterator[list[str]]:
    if delimiter == " ":
        return map(_spaced, lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _lines(content: bytes) -> Iterator[str]:
    # StringIO would take four bytes for each character.
    stream = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")
    for number, line in enumerate(
        iter(partial(stream.readline, LONGEST_LINE + 1), ""), start=1
    ):
        if len(line) > LONGEST_LINE:
            raise Invalid(f"Line {number} is too long.{CURL_HINT}")
        yield line


def _body(content: bytes, delimiter: str, skip: int) -> Iterator[list[str]]:
    """Strictly, because a quote that never closes would otherwise swallow the rows after it."""
    lines, read = _lines(content), skip
    deque(islice(_rows(lines, delimiter), skip), maxlen=0)
    try:
        for row in _rows(lines, delimiter, strict=True):
            yield row
            read += 1
    except csv.Error:
        raise Invalid(
            f"Row {read + 1} has a quotation mark that is not closed, or text after a closing one."
        ) from None


def delimited_grids(text: str, how: HowRead, limits: Limits) -> Iterator[Grid]:
    """The text as each delimiter in it would cut it."""
    if max(text.count("\n"), text.count("\r")) > 5 * limits.max_submission_rows + 1000:
        raise too_many_rows(limits)
    content, start = text.encode(), text[:LONGEST_LINE]
    for delimiter, name in DELIMITERS.items():
        if delimiter in start or delimiter == ",":
            top: list[Row] = list(
                islice(_rows(_lines(start.encode()), delimiter), TOP_ROWS)
            )
            top = (
                top[:-1] if len(text) > len(start) and len(top) > 1 else top
            )  # its last row may be cut short
            rows_from = partial(_body, content, delimiter)
            yield Grid(
                top,
                rows_from,
                how.model_copy(update={"delimiter": name}, deep=True),
                may_be_shifted=True,
            )
