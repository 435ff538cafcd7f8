"""Unpacks gzip and zip within the size limit, whatever their headers claim."""

import gzip
import io
import zipfile
import zlib

from tailwatch.problems import Invalid, Problem, TooLarge

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"  # how each begins
MOST_ZIP_MEMBERS = 2000


def _too_large(kind: str, limit: int) -> TooLarge:
    return TooLarge(
        f"The {kind} unpacks past the limit of {limit:,} bytes (TAILWATCH_MAX_SUBMISSION_BYTES). Send "
        "it in parts."
    )


def gunzip(content: bytes, limit: int) -> bytes:
    if content.count(b"\x1f\x8b\x08") > MOST_ZIP_MEMBERS:
        raise Invalid("The gzip file is made of thousands of pieces. Compress it in one.")
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limit + 1)
    except (OSError, EOFError, zlib.error):
        raise Invalid("The gzip file is damaged or cut short. Compress and send it again.") from None
    if len(unpacked) > limit:
        raise _too_large("gzip file", limit)
    return unpacked


def bounded_workbook(content: bytes, limit: int) -> io.BytesIO:
    """A copy of the archive in which no member is longer than it says."""
    if content.count(b"PK\x01\x02") > MOST_ZIP_MEMBERS:
        raise Invalid("The workbook has thousands of parts. Send one sheet of figures.")
    copy = io.BytesIO()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, zipfile.ZipFile(copy, "w") as plain:
            members = {member.filename: member for member in archive.infolist()}
            if sum(member.file_size for member in members.values()) > limit:
                raise _too_large("workbook", limit)
            usual = all(
                m.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members.values()
            )
            if "[Content_Types].xml" not in members or not usual:
                raise Invalid(
                    "The file is a zip archive but not an xlsx workbook. Send CSV, TSV, xlsx or JSON."
                )
            for name, member in members.items():
                plain.writestr(name, archive.open(member).read(member.file_size))
    except Problem:
        raise
    except Exception:  # zipfile raises many unrelated kinds
        raise Invalid("The workbook is damaged or cut short. Save and send it again.") from None
    return copy


def fits_unpacked(content: bytes, limit: int) -> bool:
    try:
        content = gunzip(content, limit) if content.startswith(GZIP) else content
        if content.startswith(ZIP):
            bounded_workbook(content, limit)
    except TooLarge:
        return False
    return len(content) <= limit
