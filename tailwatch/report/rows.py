"""Verdicts as rows of a table, for a spreadsheet, a DataFrame or a person."""

from collections.abc import Iterable

from tailwatch.schemas.display import p_text
from tailwatch.schemas.verdicts import Verdict

_FIELDS = {
    "": ("bank", "portfolio", "period", "from", "to", "days", "light", "provisional", "stale"),
    "regulatory": (
        "rulebook",
        "light",
        "exceptions",
        "exceptions_before_rulings",
        "multiplier",
        "desk_eligible",
    ),
    "statistical": ("light", "p_value", "conservative", "findings"),
}
VERDICT_COLUMNS = [f"{part}_{name}".lstrip("_") for part, names in _FIELDS.items() for name in names]
VERDICT_COLUMNS += ["policy_version", "run", "doubts", "overdue_days", "closed"]
VERDICT_COLUMNS += [
    "regulatory_removed_exceptions",
    "regulatory_exceptions_before_removals",
    "regulatory_amended_days",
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
    fields = verdict.model_dump(mode="json")
    fields |= {f"{part}_{name}": value for part in _FIELDS if part for name, value in fields[part].items()}
    return {column: fields[column] for column in VERDICT_COLUMNS}


def worst_first(verdicts: Iterable[Verdict]) -> list[Verdict]:
    return sorted(verdicts, key=lambda verdict: verdict.severity)


def overview_row(verdict: Verdict) -> list[object]:
    regulatory, count = verdict.regulatory, verdict.regulatory.standing_count
    return [
        verdict.portfolio + " (provisional)" * verdict.provisional,
        verdict.light,
        regulatory.light,
        count and count.losses,
        count and count.missing_days,
        regulatory.multiplier and f"{regulatory.multiplier:.2f}",
        verdict.statistical.light,
        p_text(verdict.statistical.p_value),
        ", ".join(verdict.notes),
    ]
