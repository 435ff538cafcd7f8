"""Decodes a text file, and cuts it into cells at each delimiter that it might use."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

from tailwatch.problems import Invalid
from tailwatch.reading.dates import looks_like_date
from tailwatch.reading.grid import TOP_ROWS, Grid, Row
from tailwatch.reading.limits import Limits, too_many_rows
from tailwatch.remedies import CURL_HINT
from tailwatch.schemas.submissions import HowRead, Options

DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}
LONGEST_LINE = 65_536
ASSUMED_CODE_PAGE = "windows-1252"

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DOS_END_OF_FILE = "\x1a"

# One cell between spaces, quoted or bare: `"FX desk"`, `-1.5`, `2024-12-31 17:30:00`.
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: \d\d?:\d\d\S*)?)')
# One name between spaces, with its level or unit: `VaR 97.5%`, `VaR 1%`, `P&L (EUR m)`.
_SPACED_NAME = re.compile(r"\S+(?: (?:\d\d(?:\.\d+)?%?(?!\S)|\d%|\([^()]*\)))*")
# A number that is an amount and no level: `12.34` or `-5`, but not `99` or `97.5`.
_AMOUNT = re.compile(r"-?\d+[.,]\d\d+|-\d+.*")


def decode(content: bytes, options: Options) -> tuple[str, str]:
    """Return the file's text, and the name of its encoding.

    If nothing tells the encoding, it is UTF-8, or else the file's declared charset, or
    else the assumed code page. The charset does not come first, because many clients
    declare one whatever they send. A wrong code page can garble a name, but never a
    figure.
    """
    encoding = _known_encoding(content, options)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            raise Invalid(
                f"The file is not valid {encoding}. "
                "Save it as UTF-8, or name its encoding."
            ) from None
        text, encoding = _decode_code_page(content, options.charset)
    return text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE), encoding or "utf-8"


def _decode_code_page(content: bytes, charset: str | None) -> tuple[str, str]:
    """Return text that is not UTF-8, and the name of the code page that was used."""
    # As in a browser, Latin-1 stands for Windows-1252, which adds the euro sign to it.
    if charset and not re.fullmatch("utf.*|iso8859-1", codecs.lookup(charset).name):
        with suppress(UnicodeError):
            return content.decode(charset), charset
    return content.decode(ASSUMED_CODE_PAGE, errors="replace"), ASSUMED_CODE_PAGE


def _known_encoding(content: bytes, options: Options) -> str | None:
    """Return the encoding that a byte order mark, the sender or zero bytes tell."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    if options.encoding is not None:
        return options.encoding
    # In UTF-16, every other byte of Latin text is zero.
    start = content[:400]
    even_zeros = start[::2].count(0)
    odd_zeros = start[1::2].count(0)
    if max(even_zeros, odd_zeros) <= len(start) / 8:
        return None
    if even_zeros > odd_zeros:
        return "utf-16-be"
    return "utf-16-le"


def delimited_grids(text: str, how: HowRead, limits: Limits) -> Iterator[Grid]:
    """Yield one grid for the comma, and one for each other delimiter in the text."""
    # This is only a rough bound, with room for empty lines. Rows are counted later.
    most_lines = 5 * limits.max_submission_rows + 1000
    if max(text.count("\n"), text.count("\r")) > most_lines:
        raise too_many_rows(limits)
    content = text.encode()
    start = text[:LONGEST_LINE]
    for delimiter, name in DELIMITERS.items():
        if delimiter != "," and delimiter not in start:
            continue
        first_rows = _rows(_lines(start.encode()), delimiter)
        top: list[Row] = list(islice(first_rows, TOP_ROWS))
        if len(text) > len(start) and len(top) > 1:
            top.pop()  # it may have been cut short
        yield Grid(
            top,
            rows_from=partial(_rows_from, content, delimiter),
            how=how.model_copy(update={"delimiter": name}, deep=True),
            may_be_shifted=True,
        )


def _rows_from(content: bytes, delimiter: str, skip: int) -> Iterator[list[str]]:
    """Yield the rows that follow the first `skip`.

    These are read strictly, because a quote that never closes would otherwise swallow
    the rows after it. The skipped rows, which are titles and the header, are not.
    """
    lines = _lines(content)
    for _ in islice(_rows(lines, delimiter), skip):
        pass
    rows_read = skip
    try:
        for row in _rows(lines, delimiter, strict=True):
            yield row
            rows_read += 1
    except csv.Error:
        raise Invalid(
            f"Row {rows_read + 1} has a quotation mark that is not closed, "
            "or text after a closing one."
        ) from None


def _lines(content: bytes) -> Iterator[str]:
    """Yield the lines of UTF-8 text, and refuse one that is too long."""
    # StringIO would take four bytes for each character.
    stream = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")
    read_line = partial(stream.readline, LONGEST_LINE + 1)
    for number, line in enumerate(iter(read_line, ""), start=1):
        if len(line) > LONGEST_LINE:
            raise Invalid(f"Line {number} is too long.{CURL_HINT}")
        yield line


def _rows(
    lines: Iterator[str], delimiter: str, *, strict: bool = False
) -> Iterator[list[str]]:
    """Cut lines into rows of cells. If `strict`, a stray quote raises `csv.Error`."""
    if delimiter == " ":
        return map(_split_at_spaces, lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _split_at_spaces(line: str) -> list[str]:
    """Cut a line into cells at its spaces.

    A time stays with its date. A line with no date, quote or amount is taken for a
    header, in which a level or a unit stays with its name.
    """
    cells = [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    if any(map(looks_like_date, cells[:3])) or '"' in line:
        return cells
    if any(map(_AMOUNT.fullmatch, cells)):
        return cells
    return _SPACED_NAME.findall(line)
