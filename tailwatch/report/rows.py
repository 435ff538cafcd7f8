"""Verdicts as rows of a table, for a spreadsheet, a DataFrame or a person."""

from collections.abc import Iterable

from tailwatch.days.fields import LEVELS, PNLS
from tailwatch.schemas.verdicts import Verdict
from tailwatch.wording.display import p_text

_FIELDS = {
    "": (
        "bank",
        "portfolio",
        "period",
        "from",
        "to",
        "days",
        "light",
        "provisional",
        "stale",
    ),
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
VERDICT_COLUMNS = [
    f"{part}_{name}".lstrip("_") for part, names in _FIELDS.items() for name in names
]
VERDICT_COLUMNS += ["policy_version", "run", "doubts", "overdue_days", "closed"]
VERDICT_COLUMNS += [
    "regulatory_removed_exceptions",
    "regulatory_exceptions_before_removals",
    "regulatory_amended_days",
]
_COUNT_COLUMNS = [
    f"{pnl}_exceptions_{100 * level:g}" for level in LEVELS for pnl in PNLS
]
VERDICT_COLUMNS += [
    *_COUNT_COLUMNS,
    "eligibility",
    "attribution_zone",
    "attribution_spearman",
    "attribution_ks",
]
VERDICT_COLUMNS += [
    "in_force_period",
    "in_force_multiplier",
    "discretions",
    "headline",
    "watch_alarm",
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
    fields |= {
        f"{part}_{name}": value
        for part in _FIELDS
        if part
        for name, value in fields[part].items()
    }
    law, test = verdict.regulatory, verdict.regulatory.attribution
    counts = {
        f"{count.pnl}_exceptions_{100 * count.level:g}": count.exceptions
        for count in law.counts
    }
    fields |= (
        dict.fromkeys(_COUNT_COLUMNS)
        | counts
        | {"eligibility": law.eligibility and law.eligibility.status}
    )
    fields |= {
        f"attribution_{name}": getattr(test, name, None)
        for name in ("zone", "spearman", "ks")
    }
    fields |= {
        f"in_force_{name}": getattr(law.in_force, name, None)
        for name in ("period", "multiplier")
    }
    fields["discretions"] = law.decisions
    fields["watch_alarm"] = verdict.watch and verdict.watch.alarm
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
