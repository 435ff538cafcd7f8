"""The names of a day's values. A day is a flat dict: {"pnl": -1.2, "var_99": 3.1, "es_97.5": 3.3}."""

from decimal import Decimal
from functools import lru_cache

Values = dict[str, float]

PNL_FIELDS = ("pnl", "actual_pnl", "theoretical_pnl")
SCALARS = (*PNL_FIELDS, "pit", "volatility")
MEASURES = ("var", "es")


def risk_field(measure: str, level: float) -> str:
    return f"{measure}_{round(100 * level, 6):.10g}"


@lru_cache(maxsize=4096)
def split_field(field: str) -> tuple[str, float] | None:
    """("var", 0.99) for "var_99"; None for a field that has no level."""
    measure, _, percent = field.partition("_")
    return (measure, float(Decimal(percent) / 100)) if measure in MEASURES else None


def is_level(level: float) -> bool:
    return 0.5 <= round(level, 8) < 1
