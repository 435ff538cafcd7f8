"""A file sent as the body, or as the one file of a form."""

from typing import Any

from fastapi import Request
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException

from tailwatch.problems import Invalid


async def read_upload(request: Request) -> tuple[bytes, dict[str, Any]]:
    """The file's bytes, and the form's other fields that are not empty. Only `column` may repeat."""
    if (
        not request.headers.get("content-type", "")
        .lower()
        .startswith("multipart/form-data")
    ):
        return await request.body(), {}
    unclear = Invalid(
        "A form must hold exactly one file, as `curl -F file=@desk.csv` sends it."
    )
    try:
        async with request.form(max_files=1, max_fields=1100) as form:
            files = [
                value
                for _, value in form.multi_items()
                if isinstance(value, UploadFile)
            ]
            if not files:
                raise unclear
            fields: dict[str, Any] = {
                name: v for name, v in form.items() if v and isinstance(v, str)
            }
            if columns := [value for value in form.getlist("column") if value]:
                fields["column"] = columns
            return await files[0].read(), fields
    except (HTTPException, ValueError):
        raise unclear from None
