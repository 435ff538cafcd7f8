"""The adjusted ES, day by day. It takes one fit and no draws, so it needs no run."""

import backtests
from backtests.engine import plain
from tailwatch.days.columns import Days
from tailwatch.problems import Invalid, shown
from tailwatch.schemas.observations import AdjustedDay, AdjustedShortfall


def adjusted_shortfall(
    days: Days, levels: list[float] | None = None
) -> AdjustedShortfall:
    """Return each day's adjusted ES beside the bank's own, or why there is none."""
    series = days.series()
    try:
        result = backtests.run(series, "adjusted_es", levels=levels)
    except backtests.ParameterError as error:
        raise Invalid(shown(error, 500)) from None
    if result.status != "ok":
        return AdjustedShortfall(reason=result.reason)
    details = result.details
    reported_es = plain(series.es_at(details["levels"][0])) or [None] * len(days)
    rows = zip(
        days.dates.tolist(),
        reported_es,
        details["approximation"],
        details["adjusted_es"],
        strict=True,
    )
    adjusted_days = [
        AdjustedDay(date=day, es=es, approximation=approximation, adjusted_es=adjusted)
        for day, es, approximation, adjusted in rows
    ]
    return AdjustedShortfall(
        levels=details["levels"],
        ratio=details["ratio"],
        ratio_to_approximation=result.statistic,
        days=adjusted_days,
    )
