"""Verdicts as rows of a table, for a spreadsheet, a DataFrame or a person."""

from collections.abc import Iterable
from itertools import product

from backtests.series import percent
from tailwatch.days.fields import LEVELS, PNLS
from tailwatch.schemas.verdicts import Verdict
from tailwatch.wording.display import expected_text, p_text


def _count_column(pnl: str, level: float) -> str:
    """Return the name of a count's column, such as "actual_exceptions_99"."""
    return f"{pnl}_exceptions_{100 * level:g}"


_COUNT_COLUMNS = [_count_column(pnl, level) for level, pnl in product(LEVELS, PNLS)]
# At 97.5% there is only one count, and it is the desk's.
_DESK_COLUMNS = {pnl: f"{pnl}_for_desk_limit_99" for pnl in PNLS}
VERDICT_COLUMNS = [
    "bank",
    "portfolio",
    "period",
    "from",
    "to",
    "days",
    "light",
    "provisional",
    "stale",
    "regulatory_rulebook",
    "regulatory_light",
    "regulatory_exceptions",
    "regulatory_exceptions_before_rulings",
    "regulatory_multiplier",
    "regulatory_desk_eligible",
    "statistical_light",
    "statistical_p_value",
    "statistical_conservative",
    "statistical_findings",
    "policy_version",
    "run",
    "doubts",
    "overdue_days",
    "closed",
    "regulatory_removed_exceptions",
    "regulatory_exceptions_before_removals",
    "regulatory_amended_days",
    *_COUNT_COLUMNS,
    "eligibility",
    "attribution_zone",
    "attribution_spearman",
    "attribution_ks",
    "in_force_period",
    "in_force_multiplier",
    "discretions",
    "headline",
    "watch_alarm",
    *_DESK_COLUMNS.values(),
    "kept_in_model",
]
OVERVIEW_COLUMNS = (
    "Portfolio",
    "Light",
    "Regulatory",
    "Losses",
    "Missing",
    "Multiplier",
    "Statistical",
    "p-value",
    "Notes",
)


def flat(verdict: Verdict) -> dict[str, object]:
    """Return a verdict as one row, with a value for each of `VERDICT_COLUMNS`."""
    fields = verdict.model_dump(mode="json")
    for part in ("regulatory", "statistical"):
        for name, value in fields[part].items():
            fields[f"{part}_{name}"] = value
    regulatory = verdict.regulatory
    fields.update(dict.fromkeys([*_COUNT_COLUMNS, *_DESK_COLUMNS.values()]))
    for count in regulatory.counts:
        fields[_count_column(count.pnl, count.level)] = count.exceptions
        if count.level == 0.99 and regulatory.eligibility:
            fields[_DESK_COLUMNS[count.pnl]] = count.desk_exceptions
    # A part that the verdict lacks leaves its columns empty.
    for name in ("zone", "spearman", "ks"):
        fields[f"attribution_{name}"] = getattr(regulatory.attribution, name, None)
    for name in ("period", "multiplier"):
        fields[f"in_force_{name}"] = getattr(regulatory.in_force, name, None)
    fields["eligibility"] = regulatory.eligibility and regulatory.eligibility.status
    fields["kept_in_model"] = regulatory.is_kept
    fields["watch_alarm"] = verdict.watch and verdict.watch.alarm
    fields["discretions"] = regulatory.decisions
    return {column: fields[column] for column in VERDICT_COLUMNS}


def worst_first(verdicts: Iterable[Verdict]) -> list[Verdict]:
    """Return the verdicts in order of severity, the worst first."""
    return sorted(verdicts, key=lambda verdict: verdict.severity)


def losses_cell(verdict: Verdict) -> int | str | None:
    """Return the losses above the 99% VaR, or else those at another level."""
    other = verdict.other_count
    if other:
        expected = expected_text(other.expected)
        return f"{other.exceptions} at {percent(other.level)}, {expected} expected"
    count = verdict.regulatory.standing_count
    if count is None:
        return None
    return count.losses


def overview_row(verdict: Verdict) -> list[object]:
    """Return a verdict's cells under `OVERVIEW_COLUMNS`. An empty cell is None."""
    regulatory = verdict.regulatory
    count = regulatory.standing_count
    name = verdict.portfolio
    if verdict.provisional:
        name += " (provisional)"
    return [
        name,
        verdict.light,
        regulatory.light,
        losses_cell(verdict),
        count and count.missing_days,
        regulatory.multiplier and f"{regulatory.multiplier:.2f}",
        verdict.statistical.light,
        p_text(verdict.statistical.p_value),
        ", ".join(verdict.notes),
    ]
