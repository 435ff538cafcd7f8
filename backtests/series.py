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

    `pnl` has profit positive. `var` and `es` map a confidence level such as 0.99 to
    losses as positive amounts. `pit` is the forecast probability of a loss no larger
    than the realised one, so it is near 1 on a bad day. `volatility` is the forecast
    standard deviation. Every input is optional.

    Inputs are paired by position. pandas columns whose indexes disagree give a
    `DataWarning`, and so does a VaR or ES that is negative throughout.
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
        for message in (
            *_index_warnings(given),
            *_sign_warnings("var", self.var),
            *_sign_warnings("es", self.es),
        ):
            warnings.warn(message, DataWarning, stacklevel=2)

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
        """Check one input, note its length, and return a read-only copy of it.

        The result is None for an input without a single value.
        """
        if values is None:
            return None
        try:
            if np.ma.is_masked(values):
                values = np.ma.asarray(values, np.float64).filled(np.nan)
            column = np.array(values, dtype=np.float64)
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
                f"{name}[{day}] is {column[day]}; "
                f"it must be finite and in [{low}, {high}]"
            )
        self._lengths[name] = len(column)
        column.flags.writeable = False
        if np.isnan(column).all():
            return None
        return column

    def _by_level(
        self, name: str, columns: Mapping[float, ArrayLike] | None
    ) -> dict[float, Floats]:
        """Check the VaR or ES columns, and return those with values by rising level."""
        if columns is not None and not isinstance(columns, Mapping):
            raise ValueError(
                f"{name} must map confidence levels to values, as in {{0.99: [...]}}"
            )
        checked: dict[float, Floats] = {}
        for level, values in (columns or {}).items():
            is_float = isinstance(level, float | np.floating)
            if not is_float or not 0.5 <= float(level) < 1:
                raise ValueError(
                    f"{name} level {level!r} must be a confidence level in [0.5, 1), "
                    "like 0.99"
                )
            column = self._column(f"{name}[{level}]", values)
            if column is not None:
                checked[float(level)] = column
        return dict(sorted(checked.items()))

    def remember(
        self, kind: str, choices: object, compute: Callable[[], Value]
    ) -> Value:
        """Return `compute()`, or its earlier result for this `kind` and `choices`.

        This lets tests in a row share costly work, such as a bootstrap. Only the latest
        result of each kind is kept.
        """
        if (kind, choices) not in self._remembered:
            self._remembered = {
                key: value for key, value in self._remembered.items() if key[0] != kind
            }
            self._remembered[kind, choices] = compute()
        return cast(Value, self._remembered[kind, choices])

    def forget(self) -> None:
        """Drop every result that `remember` has kept."""
        self._remembered = {}

    def with_forecasts(self, edit: Callable[[Floats], Floats | None]) -> Self:
        """Return a copy in which `edit` has been applied to each VaR and ES.

        The edited columns are not checked. One that becomes None is left out.
        """
        new = copy.copy(self)
        new.forget()
        new.var = _edited(self.var, edit)
        new.es = _edited(self.es, edit)
        return new

    def var_at(self, level: float) -> Floats | None:
        """Return the VaR at this level, or None if it was not sent."""
        return _at(self.var, level)

    def es_at(self, level: float) -> Floats | None:
        """Return the ES at this level, or None if it was not sent."""
        return _at(self.es, level)

    def need_pit(self) -> Floats:
        """Return the PITs, or raise `NotApplicable`."""
        return need(self.pit, "PITs")

    def need_pnl(self) -> Floats:
        """Return the P&L, or raise `NotApplicable`."""
        return need(self.pnl, "P&L")

    def need_var(self, level: float) -> Floats:
        """Return the VaR at this level, or raise `NotApplicable`."""
        return need(self.var_at(level), f"VaR at {percent(level)}")

    def need_es(self, level: float) -> Floats:
        """Return the ES at this level, or raise `NotApplicable`."""
        return need(self.es_at(level), f"ES at {percent(level)}")


def _edited(
    columns: Mapping[float, Floats], edit: Callable[[Floats], Floats | None]
) -> dict[float, Floats]:
    """Apply `edit` to each column, and leave out those that become None."""
    edited = {}
    for level, column in columns.items():
        new_column = edit(column)
        if new_column is not None:
            edited[level] = new_column
    return edited


def _named(
    name: str, columns: Mapping[float, ArrayLike] | None
) -> dict[str, ArrayLike]:
    """Return the columns under the names that messages use, such as `var[0.99]`."""
    return {f"{name}[{level}]": values for level, values in (columns or {}).items()}


def _index_warnings(columns: Mapping[str, Any]) -> Iterator[str]:
    """Yield a warning if the pandas columns do not all have the same index."""
    indexes = {}
    for name, column in columns.items():
        # A list has an `index` too, but only pandas' can be compared.
        if hasattr(getattr(column, "index", None), "equals"):
            indexes[name] = column.index
    if not indexes:
        return
    first, *others = indexes
    differing = [name for name in others if not indexes[name].equals(indexes[first])]
    if differing:
        yield (
            f"The index of {', '.join(differing)} differs from that of {first}. "
            "Values are paired by position, not by label, so put the columns in one "
            "DataFrame first, oldest day first."
        )


def _sign_warnings(name: str, columns: Mapping[float, Floats]) -> Iterator[str]:
    """Yield a warning if a VaR or ES is negative on nearly every day.

    A profitable desk can have a negative VaR at a low level. So a level under 95%
    counts only if it is the highest.
    """
    negative_levels = []
    for level, column in columns.items():
        if level < min(0.95, max(columns)):
            continue
        if (column < 0).sum() > 4 * (column > 0).sum():
            negative_levels.append(level)
    if negative_levels:
        yield (
            f"{name}[{negative_levels[-1]}] is negative throughout, or nearly, so most "
            "days will count as exceptions. Give losses as positive amounts: "
            f"pass -{name}."
        )


def _at(columns: dict[float, Floats], level: float) -> Floats | None:
    """Return the column within `LEVEL_TOLERANCE` of this level, or None."""
    if level in columns:
        return columns[level]
    for sent_level, column in columns.items():
        if abs(sent_level - level) < LEVEL_TOLERANCE:
            return column
    return None


def need(column: Floats | None, name: str) -> Floats:
    """Return the column, or raise `NotApplicable` with its name if it is None."""
    if column is None:
        raise NotApplicable(f"needs {name}")
    return column


def present(*columns: Floats) -> Flags:
    """Flag the days on which every one of the columns has a value."""
    return np.asarray(~reduce(np.logical_or, map(np.isnan, columns)))


def percent(level: float) -> str:
    """Return a level as a percentage, such as `97.5%`."""
    return f"{100 * level:.6g}%"


def well_filled(columns: Mapping[float, Floats]) -> list[float]:
    """Return the levels that have at least half as many days as the fullest one.

    A test that took a sparse level too would lose most days of the others.
    """
    days = {level: int(present(values).sum()) for level, values in columns.items()}
    return [level for level, count in days.items() if 2 * count >= max(days.values())]
