"""Unpacks gzip and zip files, and refuses by name the formats that are not read.

Nothing is unpacked past the size limit, whatever a file's own headers claim.
"""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from tailwatch.problems import Invalid, Problem, TooLarge, shown
from tailwatch.reading.sheets.cells import WorkbookFormat

# The bytes with which each format begins. xlsx and ods are zip files.
GZIP = b"\x1f\x8b"
ZIP = b"PK\x03\x04"
PARQUET = b"PAR1"
XLS = b"\xd0\xcf\x11\xe0"

MOST_ZIP_MEMBERS = 2000
# Each member has one of these marks, so members can be counted before any is parsed.
_GZIP_MEMBER_MARK = b"\x1f\x8b\x08"
_ZIP_MEMBER_MARK = b"PK\x01\x02"
_ENCRYPTED_FLAG = 1
_USUAL_COMPRESSIONS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
# Each zipped workbook is known by a member that it has.
_WORKBOOK_MEMBERS = {
    "[Content_Types].xml": WorkbookFormat.XLSX,
    "META-INF/manifest.xml": WorkbookFormat.ODS,
}

# Members that are never the table: "__MACOSX/._a.csv", ".DS_Store", "Thumbs.db".
_SYSTEM_FILE = re.compile(r"(?i)(^|/)(__MACOSX/|\.(?!\.?/)|thumbs\.db$)")
# Members that are not the table if there is another: "docs/README.txt", "LICENSE".
_DOCUMENT = re.compile(r"(?i)(^|/)(readme|licen[cs]e)(?![a-z])[^/]*$")

# Each pattern matches the first bytes of the format beside it, as in b"%PDF-1.7".
OTHER_FORMATS = {
    rb"%PDF-": "a PDF",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"BZh\d1AY": "compressed with bzip2",
    rb"\xfd7zXZ": "compressed with xz",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb".{257}ustar[\0 ]": "a tar archive",
    rb"ARROW1|FEA1": "an Arrow or Feather file",
    rb"ORC[^ -~]": "an ORC file",
    rb"Obj\x01": "an Avro file",
    rb"MATLAB \d": "a MATLAB .mat file",
    rb"\x89HDF": "an HDF5 file",
    rb"RD[AX]\d\n|X\n\0\0\0": "an R data file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\x93NUMPY": "a NumPy array",
    rb"SQLite format": "an SQLite database",
    rb"<stata_dta>": "a Stata file",
    rb"\0{12}\xc2\xea\x81\x60": "a SAS data set",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"(?i:(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table))": "XML or HTML",
}
# Formats that are zip files, each known by a member that it has.
_ZIPPED_FORMATS = {
    "xl/workbook.bin": "an xlsb workbook",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "a Numbers document",
}


def unpack(content: bytes, limit: int) -> tuple[str | None, bytes]:
    """Return a file's name in its zip file, if any, and its unpacked content.

    The file may be gzipped, zipped, both or neither.
    """
    if content.startswith(GZIP):
        content = _gunzip(content, limit)
    if content.startswith(ZIP):
        return _unzip(content, limit)
    return None, content


def fits_unpacked(content: bytes, limit: int) -> bool:
    """Return whether the file is known to unpack to at most `limit` bytes.

    A Parquet or ods file never is, since only reading it shows how often its values
    are repeated.
    """
    try:
        _, content = unpack(content, limit)
        is_ods = workbook_format(content, limit) is WorkbookFormat.ODS
    except TooLarge:
        return False
    return len(content) <= limit and not is_ods and not content.startswith(PARQUET)


def workbook_format(content: bytes, limit: int) -> WorkbookFormat | None:
    """Return which kind of workbook an unpacked file is, or None if it is no workbook.

    Any other zip file is refused, since it was found inside one.
    """
    if content.startswith(XLS):
        return WorkbookFormat.XLS
    if not content.startswith(ZIP):
        return None
    with _opened(content, limit) as (_, members):
        for name, kind in _WORKBOOK_MEMBERS.items():
            if name in members:
                return kind
    raise _not_read("a zip archive inside another")


def refuse_other_formats(content: bytes) -> None:
    """Refuse a file that begins like a format that is not read, and name the format."""
    for pattern, kind in OTHER_FORMATS.items():
        if re.match(pattern, content[:300], re.DOTALL):
            raise _not_read(kind)


def bounded_workbook(content: bytes, limit: int) -> bytes:
    """Return a copy of a workbook in which no member is longer than it declares."""
    copy = io.BytesIO()
    with (
        _opened(content, limit) as (archive, members),
        zipfile.ZipFile(copy, "w") as uncompressed,
    ):
        for name, member in members.items():
            uncompressed.writestr(name, _read_member(archive, member))
    return copy.getvalue()


def too_large(kind: str, limit: int) -> TooLarge:
    """Return the refusal of a file, such as a "gzip file", that unpacks too far."""
    return TooLarge(
        f"The {kind} unpacks past the limit of {limit:,} bytes "
        "(TAILWATCH_MAX_SUBMISSION_BYTES). Send it in parts."
    )


def _not_read(kind: str) -> Invalid:
    """Return the refusal of a format, such as "a PDF"."""
    return Invalid(
        f"The file is {kind}, which is not read. "
        "Send CSV, xlsx, xls, ods, JSON or Parquet, by itself, gzipped or zipped."
    )


def _gunzip(content: bytes, limit: int) -> bytes:
    """Return the content of a gzip file, or refuse it if that is over `limit` bytes."""
    if content.count(_GZIP_MEMBER_MARK) > MOST_ZIP_MEMBERS:
        raise Invalid(
            "The gzip file is made of thousands of pieces. Compress it in one."
        )
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limit + 1)
    except (OSError, EOFError, zlib.error):
        raise Invalid(
            "The gzip file is damaged or cut short. Compress and send it again."
        ) from None
    if len(unpacked) > limit:
        raise too_large("gzip file", limit)
    return unpacked


def _unzip(content: bytes, limit: int) -> tuple[str | None, bytes]:
    """Return the name and content of the one table in a zip file.

    A workbook is returned as it is, with no name.
    """
    with _opened(content, limit) as (archive, members):
        if members.keys() & _WORKBOOK_MEMBERS.keys():
            return None, content
        names = [name for name in members if not _SYSTEM_FILE.search(name)]
        names = [name for name in names if not _DOCUMENT.search(name)] or names
        if not names:
            raise Invalid("The zip file holds no table. Send one table at a time.")
        if len(names) > 1:
            raise Invalid(
                f"The zip file holds {len(names)} files "
                f"({shown(', '.join(names), 200)}). Send one table at a time."
            )
        member = members[names[0]]
        name = shown(PurePosixPath(member.filename).name)
        return name, _read_member(archive, member)


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Read no more of a member than it declares, since only that size was checked."""
    return archive.open(member).read(member.file_size)


@contextmanager
def _opened(
    content: bytes, limit: int
) -> Iterator[tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]]]:
    """Open and check a zip file, and yield it with its members by name.

    Read the members with `_read_member`. An error inside the block is reported as
    damage to the file.
    """
    if content.count(_ZIP_MEMBER_MARK) > MOST_ZIP_MEMBERS:
        raise Invalid(
            "The workbook or zip file has thousands of parts. "
            "Send one table of figures."
        )
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {
                member.filename: member
                for member in archive.infolist()
                if not member.is_dir()
            }
            _check_members(members, limit)
            yield archive, members
    except Problem:
        raise
    except Exception:  # zipfile raises many unrelated kinds
        raise Invalid(
            "The workbook or zip file is damaged or cut short. Save and send it again."
        ) from None


def _check_members(members: dict[str, zipfile.ZipInfo], limit: int) -> None:
    """Refuse a zip file that is too large, of another format, or packed unusually."""
    if sum(member.file_size for member in members.values()) > limit:
        raise too_large("workbook or zip file", limit)
    telltales = members.keys() & _ZIPPED_FORMATS.keys()
    if telltales:
        raise _not_read(_ZIPPED_FORMATS[next(iter(telltales))])
    for member in members.values():
        is_encrypted = member.flag_bits & _ENCRYPTED_FLAG
        if is_encrypted or member.compress_type not in _USUAL_COMPRESSIONS:
            raise _not_read("a zip archive with a password or an unusual compression")
