"""The option that settles a fault, worded for where the user is."""

import shlex
from enum import Enum, auto
from urllib.parse import quote

from pydantic import BaseModel, Field

NOTHING_STORED = "Nothing was stored. "
CURL_HINT = " With curl, use `--data-binary`: `-d` drops line ends."
FORM_LABELS = {
    "date_order": "Order of dates",
    "time_zone": "Time zone",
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
    "forecasts_dated": "Forecasts stand on",
    "lone_forecast": "A VaR in one cell is for",
}


class Voice(Enum):
    """Where the user is, which decides how an option is written."""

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
        """Return the words that tell a user in that voice to take this step."""
        option = self._option_in(voice)
        if self.portfolio is None:
            return option
        setting = f"set {self.option} to {self.values[0]!r}"
        if voice is Voice.API:
            return (
                f"{setting} on the portfolio {self.portfolio!r}, "
                f"or send the file with {option}"
            )
        return f"{setting} with {option}"

    def _option_in(self, voice: Voice) -> str:
        """Return the option and its values, written as that voice writes them."""
        if self.option == "column":
            return self._all_columns_in(voice)
        if voice is Voice.FORM:
            return f"the field “{FORM_LABELS[self.option]}”"
        if voice is Voice.API:
            return "?" + " or ?".join(map(self._as_parameter, self.values))
        if voice is Voice.PYTHON and self.values == ["true"]:
            return f"{self.option}=True"
        if voice is Voice.PYTHON:
            return " or ".join(f"{self.option}={value!r}" for value in self.values)
        return " or ".join(map(self._as_flag, self.values))

    def _all_columns_in(self, voice: Voice) -> str:
        """Return the `column` option, whose values are all sent together."""
        if voice is Voice.FORM:
            return "the table of columns"
        if voice is Voice.API:
            return "?" + "&".join(map(self._as_parameter, self.values))
        if voice is Voice.PYTHON:
            return f"{self.option}={self.values!r}"
        return " ".join(map(self._as_flag, self.values))

    def _as_parameter(self, value: str) -> str:
        """Return the option with one value, as in a query string."""
        return f"{self.option}={quote(value, safe='=:*')}"

    def _as_flag(self, value: str) -> str:
        """Return the option with one value, as on a command line."""
        flag = "--" + self.option.replace("_", "-")
        if value == "true":
            return flag
        return f"{flag} {shlex.quote(value)}"

    def reword(self, text: str, voice: Voice) -> str:
        """Return a text that holds this step in any voice, with the step in `voice`."""
        for old_voice in Voice:
            old_words = self.worded(old_voice)
            if old_words in text:
                return text.replace(old_words, self.worded(voice))
        return text
