"""Verdicts as rows of a table, for a spreadsheet, a DataFrame or a person."""

from collections.abc import Iterable
from itertools import product

from backtests.series import percent
from tailwatch.days.fields import LEVELS, PNLS
from tailwatch.schemas.documents import Document
from tailwatch.schemas.verdicts import Verdict
from tailwatch.wording.display import expected_text, p_text


def _count_column(pnl: str, level: float) -> str:
    """Return the name of a count's column, such as "actual_exceptions_99"."""
    return f"{pnl}_exceptions_{100 * level:g}"


_COUNT_COLUMNS = [_count_column(pnl, level) for level, pnl in product(LEVELS, PNLS)]
# At 97.5% there is only one count, and it is the desk's.
_DESK_COLUMNS = {pnl: f"{pnl}_for_desk_limit_99" for pnl in PNLS}
_SCALE_FIELDS = ("estimate", "low", "high")
# The parts that a verdict may lack, each with its path and the fields that are columns.
_OPTIONAL_PARTS = {
    "attribution": ("regulatory.attribution", ("zone", "spearman", "ks")),
    "in_force": ("regulatory.in_force", ("period", "multiplier")),
    "var_scale": ("understatement.var_scale", _SCALE_FIELDS),
    "es_scale": ("understatement.es_scale", _SCALE_FIELDS),
    "understatement": ("understatement", ("scale_to_green", "since")),
    "after_rulings": ("statistical.after_rulings", ("light", "p_value")),
    "capital": ("capital", ("requirement", "add_on_cost", "units")),
    "outlook": ("outlook", ("expected", "quarter", "chance_of_amber", "chance_of_red")),
}


def _columns_of(*parts: str) -> list[str]:
    """Return the names of the columns of these optional parts."""
    columns = []
    for part in parts:
        _, names = _OPTIONAL_PARTS[part]
        columns += [f"{part}_{name}" for name in names]
    return columns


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
    *_columns_of("attribution", "in_force"),
    "discretions",
    "headline",
    "watch_alarm",
    *_DESK_COLUMNS.values(),
    "kept_in_model",
    "statistical_flaws",
    *_columns_of("var_scale", "es_scale", "understatement", "after_rulings"),
    *_columns_of("capital", "outlook"),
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
    fields.update(_optional_cells(fields))
    fields["eligibility"] = regulatory.eligibility and regulatory.eligibility.status
    fields["kept_in_model"] = regulatory.is_kept
    fields["watch_alarm"] = verdict.watch and verdict.watch.alarm
    fields["discretions"] = regulatory.decisions
    return {column: fields[column] for column in VERDICT_COLUMNS}


def _optional_cells(document: Document) -> dict[str, object]:
    """Return the cells of a verdict's optional parts. One that it lacks has None."""
    cells = {}
    for part, (path, names) in _OPTIONAL_PARTS.items():
        found = document
        for step in path.split("."):
            found = found.get(step) or {}
        for name in names:
            cells[f"{part}_{name}"] = found.get(name)
    return cells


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
