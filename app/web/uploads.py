"""A file sent as the body, or as the one file of a form."""

from email.message import Message
from typing import Any, NamedTuple

from fastapi import Request
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException

from tailwatch.problems import Invalid


class Upload(NamedTuple):
    """A file, and what came with it."""

    content: bytes
    # The other fields of its form, with the name of the form's file as `file_name`.
    fields: dict[str, Any]
    charset: str | None  # as the file's own Content-Type declares it


async def read_upload(request: Request) -> Upload:
    """Return the file that a request sends, as its body or in a form."""
    content_type = request.headers.get("content-type", "").lower()
    if not content_type.startswith("multipart/form-data"):
        return Upload(await request.body(), {}, _charset(content_type))
    unclear = Invalid(
        "A form must hold exactly one file, as `curl -F file=@desk.csv` sends it."
    )
    try:
        async with request.form(max_files=1, max_fields=1100) as form:
            for _, value in form.multi_items():
                if isinstance(value, UploadFile):
                    fields = {"file_name": value.filename} | _filled_fields(form)
                    charset = _charset(value.content_type or "")
                    return Upload(await value.read(), fields, charset)
    except (HTTPException, ValueError):
        raise unclear from None
    raise unclear


def _charset(content_type: str) -> str | None:
    """Return the charset in a header such as "text/csv; charset=windows-1251"."""
    message = Message()
    message["content-type"] = content_type
    return message.get_content_charset()


def _filled_fields(form: FormData) -> dict[str, Any]:
    """Return the form's text fields that are not empty. Only `column` may repeat."""
    fields: dict[str, Any] = {}
    for name, value in form.items():
        if value and isinstance(value, str):
            fields[name] = value
    columns = [value for value in form.getlist("column") if value]
    if columns:
        fields["column"] = columns
    return fields
