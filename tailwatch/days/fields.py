"""The names of a day's values. A day is a flat dict: {"pnl": -1.2, "var_99": 3.1, "es_97.5": 3.3}."""

import re
from decimal import Decimal
from functools import lru_cache

Values = dict[str, float]

PNL_FIELDS = ("pnl", "actual_pnl", "theoretical_pnl")
SCALARS = (*PNL_FIELDS, "pit", "volatility")
MEASURES = ("var", "es")


@lru_cache(maxsize=256)
def risk_field(measure: str, level: float) -> str:
    return f"{measure}_{round(100 * level, 6):.10g}"


# What the rulebooks count.
PNLS = {"hypothetical": "pnl", "actual": "actual_pnl"}
LEVELS = (0.99, 0.975)
COUNTED_FIELDS = (*PNLS.values(), *(risk_field("var", level) for level in LEVELS))


@lru_cache(maxsize=4096)
def split_field(field: str) -> tuple[str, float] | None:
    """("var", 0.99) for "var_99"; None for a field that has no level."""
    measure, _, percent = field.partition("_")
    return (measure, float(Decimal(percent) / 100)) if measure in MEASURES else None


def is_level(level: float) -> bool:
    return 0.5 <= round(level, 8) < 1


def standard_field(name: str) -> str:
    """The field in its one spelling, or ValueError."""
    risk = re.fullmatch(r"(var|es)_(\d\d(?:\.\d{1,12})?)", name)
    if risk and is_level(float(risk[2]) / 100):
        return risk_field(risk[1], float(risk[2]) / 100)
    if name not in SCALARS:
        raise ValueError(
            f"must be one of {', '.join(SCALARS)}, or a level of VaR or ES such as var_97.5"
        )
    return name
