"""The adjusted ES, day by day. It takes one quick fit and no draws, so it needs no run."""

import backtests
from backtests.engine import plain
from tailwatch.days.columns import Days
from tailwatch.problems import Invalid, shown
from tailwatch.schemas.observations import AdjustedDay, AdjustedShortfall


def adjusted_shortfall(
    days: Days, levels: list[float] | None = None
) -> AdjustedShortfall:
    series = days.series()
    try:
        result = backtests.run(series, "adjusted_es", levels=levels)
    except backtests.ParameterError as error:
        raise Invalid(shown(error, 500)) from None
    if result.status != "ok":
        return AdjustedShortfall(reason=result.reason)
    found = result.details
    own = plain(series.es_at(found["levels"][0])) or [None] * len(days)
    rows = zip(
        days.dates.tolist(),
        own,
        found["approximation"],
        found["adjusted_es"],
        strict=True,
    )
    return AdjustedShortfall(
        levels=found["levels"],
        ratio=found["ratio"],
        ratio_to_approximation=result.statistic,
        days=[
            AdjustedDay(**dict(zip(AdjustedDay.model_fields, row, strict=True)))
            for row in rows
        ],
    )
