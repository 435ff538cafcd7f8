"""The record of a file that was refused."""

from datetime import datetime

from pydantic import Field

from tailwatch.schemas.base import View


class RefusedFile(View):
    """A file that a bank sent, and of which nothing was stored."""

    number: int = Field(description="That of its event `submission.rejected`")
    at: datetime
    sha256: str
    bytes: int
    file_name: str | None
    causes: list[str] = Field(description="The first few, shortened")
    more_causes: int = Field(description="How many more the refusal listed")
    limit_reached: bool = Field(
        description="The bank's further refusals of that day may not be recorded"
    )
