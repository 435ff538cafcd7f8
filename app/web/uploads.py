"""A file sent as the body, or as the one file of a form."""

from typing import Any

from fastapi import Request
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException

from tailwatch.problems import Invalid


async def read_upload(request: Request) -> tuple[bytes, dict[str, Any]]:
    """Return the bytes of the file, and the other fields of its form if it has one.

    The name of a form's file is among them, as `file_name`.
    """
    content_type = request.headers.get("content-type", "").lower()
    if not content_type.startswith("multipart/form-data"):
        return await request.body(), {}
    unclear = Invalid(
        "A form must hold exactly one file, as `curl -F file=@desk.csv` sends it."
    )
    try:
        async with request.form(max_files=1, max_fields=1100) as form:
            for _, value in form.multi_items():
                if isinstance(value, UploadFile):
                    fields = {"file_name": value.filename} | _filled_fields(form)
                    return await value.read(), fields
    except (HTTPException, ValueError):
        raise unclear from None
    raise unclear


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
