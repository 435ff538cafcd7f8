"""Banks and their settings."""

from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from tailwatch.schemas.base import BankId, Body, Etag, Line, Prose, View
from tailwatch.schemas.portfolios import Defaults
from tailwatch.schemas.previews import Previewable

# A type checker cannot read the names from the model, but pydantic and OpenAPI can.
if TYPE_CHECKING:
    DefaultName = str
else:
    DefaultName = Literal[*Defaults.model_fields]


class NewBank(Body):
    """A request to add a bank."""

    id: BankId
    name: Line = Field(examples=["Acme Bank"])


class BankSettings(Previewable):
    """A bank's settings. A field that is left out keeps its value."""

    name: Line | None = None
    defaults: Defaults | None = Field(
        None, description="For its new portfolios. They replace the earlier ones"
    )
    apply_to_existing: list[DefaultName] = Field(
        [],
        max_length=len(Defaults.model_fields),
        description="The defaults that its existing portfolios take as well. They keep "
        "the entries of `rulebooks` and `discretions` that are their own",
    )
    reason: Prose | None = None


class BankView(View):
    """A bank, with the default settings of its new portfolios."""

    id: str
    name: str
    defaults: dict[str, Any] = Field({})
    created_at: datetime
    etag: Etag = None
