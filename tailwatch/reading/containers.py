"""Unpacks gzip and zip within the size limit, whatever their headers claim, and names what is not read."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from tailwatch.problems import Invalid, Problem, TooLarge, shown

GZIP, ZIP, PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"PAR1"  # how each begins
MOST_ZIP_MEMBERS = 2000
SEND = "Send CSV, xlsx, JSON or Parquet, by itself, gzipped or zipped."
OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old xls workbook, or a workbook that is protected by a password",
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
_ZIPPED_FORMATS = {
    "xl/workbook.bin": "an xlsb workbook",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "META-INF/manifest.xml": "an OpenDocument file, such as ods",
    "Index/Document.iwa": "a Numbers document",
}


def _not_read(kind: str) -> Invalid:
    return Invalid(f"The file is {kind}, which is not read. {SEND}")


def refuse_other_formats(content: bytes) -> None:
    for pattern, kind in OTHER_FORMATS.items():
        if re.match(pattern, content[:300], re.DOTALL):
            raise _not_read(kind)


def too_large(kind: str, limit: int) -> TooLarge:
    return TooLarge(
        f"The {kind} unpacks past the limit of {limit:,} bytes (TAILWATCH_MAX_SUBMISSION_BYTES). Send "
        "it in parts."
    )


def gunzip(content: bytes, limit: int) -> bytes:
    if content.count(b"\x1f\x8b\x08") > MOST_ZIP_MEMBERS:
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


@contextmanager
def _opened(
    content: bytes, limit: int
) -> Iterator[tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]]]:
    """The archive, and its members by name. Read no more of one than it says that it holds."""
    if content.count(b"PK\x01\x02") > MOST_ZIP_MEMBERS:
        raise Invalid(
            "The workbook or zip file has thousands of parts. Send one table of figures."
        )
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {
                member.filename: member
                for member in archive.infolist()
                if not member.is_dir()
            }
            if sum(member.file_size for member in members.values()) > limit:
                raise too_large("workbook or zip file", limit)
            for name in members.keys() & _ZIPPED_FORMATS.keys():
                raise _not_read(_ZIPPED_FORMATS[name])
            usual = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
            if any(
                member.compress_type not in usual or member.flag_bits & 1
                for member in members.values()
            ):
                raise _not_read(
                    "a zip archive with a password or an unusual compression"
                )
            yield archive, members
    except Problem:
        raise
    except Exception:  # zipfile raises many unrelated kinds
        raise Invalid(
            "The workbook or zip file is damaged or cut short. Save and send it again."
        ) from None


def unzip(content: bytes, limit: int) -> tuple[str | None, bytes]:
    """The name and content of the one table in a zip file. A workbook stays as it is."""
    with _opened(content, limit) as (archive, members):
        if "[Content_Types].xml" in members:
            return None, content
        beside = r"(?i)(^|/)(__MACOSX/|\.|readme|licen[cs]e|thumbs\.db)"
        names = [name for name in members if not re.search(beside, name)]
        if len(names) != 1:
            held = (
                f"{len(names)} files ({shown(', '.join(names), 200)})"
                if names
                else "no table"
            )
            raise Invalid(f"The zip file holds {held}. Send one table at a time.")
        member = members[names[0]]
        return shown(PurePosixPath(member.filename).name), archive.open(member).read(
            member.file_size
        )


def bounded_workbook(content: bytes, limit: int) -> io.BytesIO:
    """A copy of the archive in which no member is longer than it says."""
    copy = io.BytesIO()
    with (
        _opened(content, limit) as (archive, members),
        zipfile.ZipFile(copy, "w") as plain,
    ):
        if "[Content_Types].xml" not in members:
            raise _not_read("a zip archive inside another")
        for name, member in members.items():
            plain.writestr(name, archive.open(member).read(member.file_size))
    return copy


def unpack(content: bytes, limit: int) -> tuple[str | None, bytes]:
    """What is inside a gzip file, a zip file or both, with its name in the zip file."""
    content = gunzip(content, limit) if content.startswith(GZIP) else content
    return unzip(content, limit) if content.startswith(ZIP) else (None, content)


def fits_unpacked(content: bytes, limit: int) -> bool:
    """Parquet never does, since only reading it shows its size."""
    try:
        _, content = unpack(content, limit)
        if content.startswith(ZIP):
            unzip(content, limit)
    except TooLarge:
        return False
    return len(content) <= limit and not content.startswith(PARQUET)
