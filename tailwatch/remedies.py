"""The option that settles a fault, worded for where the user is."""

import shlex
from enum import Enum, auto
from urllib.parse import quote

from pydantic import BaseModel, Field

NOTHING_STORED = "Nothing was stored. "
CURL_HINT = " With curl, use `--data-binary`: `-d` drops line ends."
FORM_LABELS = {
    "date_order": "Order of dates",
    "decimal": "Decimal mark",
    "encoding": "Encoding",
    "sheet": "Sheet",
    "portfolio": "Portfolio",
    "reason": "Reason",
    "register": "Register new portfolios",
    "pnl_sign": "Sign of P&L",
    "risk_sign": "Sign of VaR and ES",
    "pit_orientation": "Direction of PITs",
    "pit_scale": "Scale of PITs",
}


class Voice(Enum):
    API = auto()
    COMMAND = auto()
    PYTHON = auto()
    FORM = auto()


class Step(BaseModel):
    """An option to send with the file. As text, it is worded for the API."""

    option: str = Field(examples=["column"])
    values: list[str] = Field(
        description="For `column`, send them all. For any other option, choose one"
    )
    portfolio: str | None = Field(
        None, description="Where it is also a setting of this portfolio"
    )

    def __str__(self) -> str:
        return self.worded(Voice.API)

    def worded(self, voice: Voice) -> str:
        given = self._given(voice)
        if self.portfolio is None:
            return given
        setting = f"set {self.option} to {self.values[0]!r}"
        if voice is Voice.API:
            return f"{setting} on the portfolio {self.portfolio!r}, or send the file with {given}"
        return f"{setting} with {given}"

    def _given(self, voice: Voice) -> str:
        name, values, all_of = self.option, self.values, self.option == "column"
        if voice is Voice.FORM:
            return (
                "the table of columns" if all_of else f"the field “{FORM_LABELS[name]}”"
            )
        if voice is Voice.API:
            return "?" + ("&" if all_of else " or ?").join(
                f"{name}={quote(v, safe='=:*')}" for v in values
            )
        if voice is Voice.PYTHON:
            return (
                f"{name}={values!r}"
                if all_of
                else " or ".join(f"{name}={value!r}" for value in values)
            )
        flag = "--" + name.replace("_", "-")
        words = [
            flag if value == "true" else f"{flag} {shlex.quote(value)}"
            for value in values
        ]
        return (" " if all_of else " or ").join(words)

    def reword(self, text: str, voice: Voice) -> str:
        """`text` may hold this step in any voice."""
        said = next(
            (words for each in Voice if (words := self.worded(each)) in text), None
        )
        return text.replace(said, self.worded(voice)) if said else text
