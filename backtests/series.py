"""One portfolio's days, in the orientation that every method assumes."""

import copy
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from backtests.result import NotApplicable

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Value = TypeVar("Value")

# A column named var_97.9167 must answer a request for 0.975 + 0.025 / 6.
LEVEL_TOLERANCE = 1e-6


class DataWarning(UserWarning):
    """The inputs are used as given, and are probably not what was meant."""


class Series:
    """Consecutive trading days, oldest first. NaN or None marks a missing value.

    `pnl` has profit positive. `var` and `es` map a confidence level such as 0.99 to losses as positive
    amounts. `pit` is the forecast probability of a loss no larger than the realised one, so it is near 1
    on a bad day. `volatility` is the forecast standard deviation. Every input is optional.

    Inputs are paired by position. pandas columns whose indexes disagree give a `DataWarning`, and so does
    a VaR or ES that is negative throughout.
    """

    def __init__(
        self,
        pnl: ArrayLike | None = None,
        var: Mapping[float, ArrayLike] | None = None,
        es: Mapping[float, ArrayLike] | None = None,
        pit: ArrayLike | None = None,
        volatility: ArrayLike | None = None,
    ) -> None:
        self._lengths: dict[str, int] = {}
        self._remembered: dict[tuple[str, object], Any] = {}
        self.pnl = self._column("pnl", pnl)
        self.var = self._by_level("var", var)
        self.es = self._by_level("es", es)
        self.pit = self._column("pit", pit, low=0.0, high=1.0)
        self.volatility = self._column("volatility", volatility, low=0.0)
        if len(set(self._lengths.values())) > 1:
            raise ValueError(f"all inputs must have one length, got {self._lengths}")
        given = {
            "pnl": pnl,
            **_named("var", var),
            **_named("es", es),
            "pit": pit,
            "volatility": volatility,
        }
        for doubt in (
            *_other_indexes(given),
            *_wrong_sign("var", self.var),
            *_wrong_sign("es", self.es),
        ):
            warnings.warn(doubt, DataWarning, stacklevel=2)

    def __len__(self) -> int:
        return next(iter(self._lengths.values()), 0)

    def __repr__(self) -> str:
        return f"Series({len(self)} days of {', '.join(self._lengths) or 'nothing'})"

    def _column(
        self,
        name: str,
        values: ArrayLike | None,
        low: float = -np.inf,
        high: float = np.inf,
    ) -> Floats | None:
        """A read-only copy, or None for an input without a single value."""
        if values is None:
            return None
        try:
            column = np.array(
                np.ma.asarray(values, np.float64).filled(np.nan)
                if np.ma.is_masked(values)
                else values,
                dtype=np.float64,
            )
        except (TypeError, ValueError) as error:
            raise ValueError(f"{name} must hold numbers: {error}") from None
        if column.ndim != 1:
            raise ValueError(
                f"{name} must hold one value a day, got shape {column.shape}"
            )
        bad = np.isinf(column) | (column < low) | (column > high)
        if bad.any():
            day = int(bad.argmax())
            raise ValueError(
                f"{name}[{day}] is {column[day]}; it must be finite and in [{low}, {high}]"
            )
        self._lengths[name] = len(column)
        column.flags.writeable = False
        return None if np.isnan(column).all() else column

    def _by_level(
        self, name: str, columns: Mapping[float, ArrayLike] | None
    ) -> dict[float, Floats]:
        if columns is not None and not isinstance(columns, Mapping):
            raise ValueError(
                f"{name} must map confidence levels to values, as in {{0.99: [...]}}"
            )
        found: dict[float, Floats] = {}
        for level, values in (columns or {}).items():
            if (
                not isinstance(level, float | np.floating)
                or not 0.5 <= float(level) < 1
            ):
                raise ValueError(
                    f"{name} level {level!r} must be a confidence level in [0.5, 1), like 0.99"
                )
            column = self._column(f"{name}[{level}]", values)
            if column is not None:
                found[float(level)] = column
        return dict(sorted(found.items()))

    def remember(
        self, kind: str, choices: object, compute: Callable[[], Value]
    ) -> Value:
        """Lets tests in a row share costly work, such as a bootstrap. Only the latest of a kind is kept."""
        if (kind, choices) not in self._remembered:
            self._remembered = {
                key: value for key, value in self._remembered.items() if key[0] != kind
            }
            self._remembered[kind, choices] = compute()
        return cast(Value, self._remembered[kind, choices])

    def forget(self) -> None:
        self._remembered = {}

    def with_forecasts(self, edit: Callable[[Floats], Floats | None]) -> Self:
        """A copy with each VaR and ES edited, unchecked. One that becomes None is left out."""
        new = copy.copy(self)
        new.forget()
        new.var, new.es = (
            {
                level: column
                for level, old in risk.items()
                if (column := edit(old)) is not None
            }
            for risk in (self.var, self.es)
        )
        return new

    def var_at(self, level: float) -> Floats | None:
        return _at(self.var, level)

    def es_at(self, level: float) -> Floats | None:
        return _at(self.es, level)

    def need_pit(self) -> Floats:
        return need(self.pit, "PITs")

    def need_pnl(self) -> Floats:
        return need(self.pnl, "P&L")

    def need_var(self, level: float) -> Floats:
        return need(self.var_at(level), f"VaR at {percent(level)}")

    def need_es(self, level: float) -> Floats:
        return need(self.es_at(level), f"ES at {percent(level)}")


def _named(
    name: str, columns: Mapping[float, ArrayLike] | None
) -> dict[str, ArrayLike]:
    return {f"{name}[{level}]": values for level, values in (columns or {}).items()}


def _other_indexes(columns: Mapping[str, Any]) -> Iterator[str]:
    """A list has an `index` too, but only pandas' can be compared."""
    indexes = [
        (name, c.index)
        for name, c in columns.items()
        if hasattr(getattr(c, "index", None), "equals")
    ]
    if others := [
        name for name, index in indexes[1:] if not index.equals(indexes[0][1])
    ]:
        yield (
            f"The index of {', '.join(others)} differs from that of {indexes[0][0]}. Values are paired by "
            "position, not by label, so put the columns in one DataFrame first, oldest day first."
        )


def _wrong_sign(name: str, columns: Mapping[float, Floats]) -> Iterator[str]:
    """A profitable desk can have a negative VaR at a low level, so those count only if there is no other."""
    telling = [level for level in columns if level >= min(0.95, max(columns))]
    wrong = [
        level
        for level in telling
        if (columns[level] < 0).sum() > 4 * (columns[level] > 0).sum()
    ]
    if wrong:
        yield (
            f"{name}[{wrong[-1]}] is negative throughout, or nearly, so most days will count as "
            f"exceptions. Give losses as positive amounts: pass -{name}."
        )


def _at(columns: dict[float, Floats], level: float) -> Floats | None:
    if level in columns:
        return columns[level]
    return next(
        (
            values
            for key, values in columns.items()
            if abs(key - level) < LEVEL_TOLERANCE
        ),
        None,
    )


def need(column: Floats | None, name: str) -> Floats:
    if column is None:
        raise NotApplicable(f"needs {name}")
    return column


def present(*columns: Floats) -> Flags:
    """The days on which every one of the columns has a value."""
    return np.asarray(~reduce(np.logical_or, map(np.isnan, columns)))


def percent(level: float) -> str:
    return f"{100 * level:.6g}%"


def well_filled(columns: Mapping[float, Floats]) -> list[float]:
    """The levels with at least half as many days as the fullest. A sparse one would thin out the rest."""
    days = {level: int(present(values).sum()) for level, values in columns.items()}
    return [level for level, count in days.items() if 2 * count >= max(days.values())]
