"""The fields of a day, each described once.

A day is a flat dict, such as {"pnl": -1.2, "var_99": 3.1, "es_97.5": 3.3}. VaR and ES
have a field for each confidence level. Every other field is a scalar, and has a row in
`DAILY_FIELDS`. Reading, sign conventions, validation, findings and storage all follow
that table.

To add a scalar, add its row here and its attribute to `Observation`, in
`tailwatch/schemas/observations.py`. That module fails on import until the two agree.
"""

import re
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto
from functools import lru_cache

Values = dict[str, float]
# Far beyond any amount of money, and far enough below overflow to square and sum.
LARGEST_AMOUNT = 1e30


class Kind(Enum):
    """What sort of number a field holds, which decides how it is checked."""

    # A signed amount, stored with profit positive. It follows the portfolio's
    # `pnl_sign`.
    PNL = auto()
    # A forecast amount of risk, which changes little from one day to the next. A scalar
    # of this kind is refused if it is negative: `risk_sign` does not cover it.
    RISK = auto()
    # A number from 0 to 1, which has no units.
    PROBABILITY = auto()
    # An input of the capital formulas, which is never backtested. It is stored as a
    # positive amount, and follows the portfolio's `risk_sign`.
    CAPITAL = auto()


@dataclass(frozen=True)
class DailyField:
    """A field that holds one number a day, and has no confidence level.

    Attributes:
        name: Its name in JSON, in storage and in `column=HEADER=FIELD`. It must not
            start with "var_" or "es_", which a level follows.
        label: What messages call it, in the middle of a sentence.
        description: What the API's reference says of it.
        kind: What sort of number it holds.
        headers: A regular expression for the whole of a column's header. The header is
            first put in lower case and loses its units, spaces and punctuation, and
            every spelling of P&L becomes "pnl". It must match the field's own name.
        qualifiers: For a P&L, the words that pick it out in a longer header, as "dirty"
            does in "Dirty loss".
        loss_name: For a P&L, the FIELD that says a column holds it with losses
            positive.
        remedy: What to tell a sender whose value is out of range for its kind.
    """

    name: str
    label: str
    description: str
    kind: Kind
    headers: str
    qualifiers: tuple[str, ...] = ()
    loss_name: str | None = None
    remedy: str = "Correct it, or leave it empty if it is missing."


_VAR = "(var|valueatrisk)"
_ES = "(es|expectedshortfall)"
_SIGN_OF_VAR = "Send it with the sign that `risk_sign` declares for VaR."
_TABLE = (
    DailyField(
        name="pnl",
        label="P&L",
        description="Hypothetical P&L, profit positive",
        kind=Kind.PNL,
        headers=(
            r"(daily)?(hypothetical|hypo|hyp|clean|h)?pnl|pnl(hypothetical|hypo|clean)"
            r"|hpl|hypothetical"
        ),
        qualifiers=("hypothetical", "hypo", "clean"),
        loss_name="loss",
    ),
    DailyField(
        name="actual_pnl",
        label="actual P&L",
        description=(
            "Actual P&L, profit positive. It excludes fees and commissions, and under "
            "crr366 net interest income too"
        ),
        kind=Kind.PNL,
        headers=r"(actual|act|dirty|a)pnl|pnlactual|apl|actual",
        qualifiers=("actual", "dirty"),
        loss_name="actual_loss",
    ),
    DailyField(
        name="theoretical_pnl",
        label="theoretical P&L",
        description="Risk-theoretical P&L, profit positive",
        kind=Kind.PNL,
        headers=(
            r"((risk)?theoretical|theo|rt)pnl|pnl(risk)?theoretical|rtpl"
            r"|(risk)?theoretical"
        ),
        qualifiers=("risktheoretical", "theoretical"),
        loss_name="theoretical_loss",
    ),
    DailyField(
        name="pit",
        label="PIT",
        description="Forecast probability of a loss no larger than the one seen",
        kind=Kind.PROBABILITY,
        headers=r"pit(value)?s?|probabilityintegraltransform|pvalue",
        remedy="Send it as a probability.",
    ),
    DailyField(
        name="volatility",
        label="volatility",
        description="Forecast standard deviation",
        kind=Kind.RISK,
        headers=(
            r"(forecast)?(volatility|vol|sigma|stdev|stddev|standarddeviation)"
            r"(forecast)?"
        ),
        remedy="Send the forecast standard deviation.",
    ),
    DailyField(
        name="capital_var",
        label="capital VaR",
        description="Ten-day VaR for the capital requirement. It is never backtested",
        kind=Kind.CAPITAL,
        headers=rf"capital{_VAR}|{_VAR}(for)?capital",
        remedy=_SIGN_OF_VAR,
    ),
    DailyField(
        name="stressed_var",
        label="stressed VaR",
        description=(
            "Ten-day stressed VaR for the capital requirement, which may be weekly. "
            "It is never backtested"
        ),
        kind=Kind.CAPITAL,
        headers=rf"(capital)?(stress(ed)?{_VAR}|svar)|{_VAR}stressed",
        remedy=_SIGN_OF_VAR,
    ),
    DailyField(
        name="capital_es",
        label="capital ES",
        description="ES measure for the capital requirement. It is never backtested",
        kind=Kind.CAPITAL,
        headers=rf"capital{_ES}|{_ES}(for)?capital|imcc",
        remedy=_SIGN_OF_VAR,
    ),
    DailyField(
        name="stress_scenario",
        label="stress scenario measure",
        description=(
            "The stress scenario measure of the non-modellable risk factors, for the "
            "capital requirement. It is never backtested"
        ),
        kind=Kind.CAPITAL,
        headers=r"stressscenario((risk)?measure)?|ssrm",
        remedy=_SIGN_OF_VAR,
    ),
)
DAILY_FIELDS = {field.name: field for field in _TABLE}


def scalars_of(kind: Kind) -> tuple[str, ...]:
    """Return the names of the scalar fields of one kind, in the table's order."""
    return tuple(field.name for field in _TABLE if field.kind is kind)


SCALARS = tuple(DAILY_FIELDS)
PNL_FIELDS = scalars_of(Kind.PNL)
CAPITAL_FIELDS = scalars_of(Kind.CAPITAL)
# The measures of risk that have a field for each confidence level.
MEASURES = ("var", "es")


@lru_cache(maxsize=256)
def risk_field(measure: str, level: float) -> str:
    """Return the field of a measure at a level, such as "var_99" for ("var", 0.99)."""
    return f"{measure}_{round(100 * level, 6):.10g}"


# What the rulebooks count.
PNLS = {"hypothetical": "pnl", "actual": "actual_pnl"}
LEVELS = (0.99, 0.975)
COUNTED_FIELDS = (*PNLS.values(), *(risk_field("var", level) for level in LEVELS))


@lru_cache(maxsize=4096)
def split_field(field: str) -> tuple[str, float] | None:
    """Return a field's measure and level, such as ("var", 0.99), or None if scalar."""
    measure, _, percent = field.partition("_")
    if measure not in MEASURES:
        return None
    return measure, float(Decimal(percent) / 100)


def kind_of(field: str) -> Kind:
    """Return the kind of any field, whether it is a scalar or a level of VaR or ES."""
    if split_field(field):
        return Kind.RISK
    return DAILY_FIELDS[field].kind


def is_level(level: float) -> bool:
    """Return whether a number can be a confidence level: from 0.5 to below 1."""
    return 0.5 <= round(level, 8) < 1


def standard_field(name: str) -> str:
    """Return a field's name in its one spelling, such as "var_99" for "var_99.0".

    Raises ValueError if there is no such field.
    """
    match = re.fullmatch(r"(var|es)_(\d\d(?:\.\d{1,12})?)", name)
    if match:
        measure, percent = match.groups()
        level = float(percent) / 100
        if is_level(level):
            return risk_field(measure, level)
    if name not in SCALARS:
        raise ValueError(
            f"must be one of {', '.join(SCALARS)}, "
            "or a level of VaR or ES such as var_97.5"
        )
    return name
