"""Each day of the timeline must agree with the verdict on that day."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from backtests import outlook, watch
from tailwatch.days.periods import LATEST, as_of
from tailwatch.rulebooks import RULEBOOKS
from tailwatch.schemas.discretion import AppliedRuling, RulingScope
from tailwatch.schemas.events import Actor
from tailwatch.schemas.policy import Policy
from tailwatch.schemas.portfolios import PortfolioSettings, state_of
from tailwatch.verdicts.notes import Note, NoteKind
from tailwatch.verdicts.record import PortfolioRecord
from tailwatch.verdicts.timeline import timeline

START = date(2021, 1, 4)
SPAN = 640  # calendar days


def day(number):
    return START + timedelta(days=int(number))


def some_dates(random):
    first, last = sorted(random.integers(0, SPAN, 2))
    return {"from": day(first), "to": day(last)}


def generated_values(random, sent=None):
    """Return days with gaps and weekend rows. `sent` limits series to ranges."""
    values = {}
    for number in range(SPAN):
        chance_of_row = 0.99
        if day(number).weekday() >= 5:
            chance_of_row = 0.15
        if random.random() > chance_of_row:
            continue
        row = {
            "pnl": random.normal(0, 5),
            "actual_pnl": random.normal(0, 5.5),
            "var_99": 10.0,
            "es_97.5": 11.0,
        }
        values[day(number)] = {
            name: value
            for name, value in row.items()
            if number in (sent or {}).get(name, range(SPAN)) and random.random() > 0.004
        }
    return values


def record_of(values, settings=None, **decisions):
    stored = PortfolioSettings(**(settings or {})).as_stored()
    today = day(SPAN + 20)
    portfolio = state_of({"bank": "acme", "id": "equities"} | stored).as_of(today, {})
    return PortfolioRecord(
        portfolio=portfolio.holding(values), values=values, today=today, **decisions
    )


def disregard(when):
    return Note(
        day=when,
        kind=NoteKind.DISREGARDED,
        text="why",
        actor=Actor(key="key", role="supervisor", label=None),
        at=datetime(2023, 1, 1, tzinfo=UTC),
        revision=1,
        figures={},
        scope=RulingScope.MULTIPLIER,
    )


def generated_record(seed):
    """Return a history with every kind of setting and decision, on random dates."""
    random = np.random.default_rng(seed)
    late, ending = random.permutation(["pnl", "actual_pnl", "var_99"])[:2].tolist()
    sent = {late: range(random.integers(300), SPAN)}
    series = {}
    if random.random() < 0.6:
        sent[ending] = range(random.integers(50, 400))
        series[ending] = random.choice([None, some_dates(random), {"to": day(100)}])
    values = generated_values(random, sent)
    rulebook, next_rulebook = random.permutation(list(RULEBOOKS))[:2].tolist()
    settings = {
        "rulebook": rulebook,
        "rulebooks": [{"from": day(random.integers(SPAN)), "rulebook": next_rulebook}],
        "calendar": random.choice([None, "NYSE", "ECB"]),
        "due_within": random.choice([None, 2]),
        "level": "bank",
        "series": series,
        "discretions": [
            {"kind": "hypothetical_only", "reason": "why", **some_dates(random)},
            {"kind": "add_on", "value": 0.25, "reason": "why", **some_dates(random)},
            {"kind": "base", "value": 3.2, "reason": "why", **some_dates(random)},
        ],
    }
    rulings = []
    for pnl in ("both", "hypothetical", "actual"):
        first = random.integers(SPAN)
        rulings.append(
            AppliedRuling(
                id=pnl, first=day(first), last=day(first + 40), pnl=pnl, reason="why"
            )
        )
    losses = [when for when, row in values.items() if row.get("pnl", 0) < -10]
    notes = [disregard(when) for when in losses[::4]]
    return record_of(values, settings, rulings=rulings, notes=notes)


def check_every_day(record):
    """Compare each row with its day's regulatory light, and return the rows."""
    rows = timeline(record)
    assert len(rows) > 400
    for row in rows:
        regulatory = record.regulatory(as_of(row.date))
        assert row.exceptions == regulatory.exceptions, row.date
        assert row.light == regulatory.count_light, row.date
        assert row.multiplier == regulatory.multiplier, row.date
        assert row.rulebook == regulatory.rulebook, row.date
    return rows


@pytest.mark.parametrize("seed", range(6))
def test_each_day_has_the_count_of_its_verdict(seed):
    check_every_day(generated_record(seed))


def test_a_desk_has_the_light_of_its_count_alone():
    record = record_of(generated_values(np.random.default_rng(0)), {"calendar": "ECB"})
    rows = check_every_day(record)
    assert {row.light for row in rows} >= {"grey", "amber", "red"}


@pytest.mark.parametrize("rulebook", ["basel2", "us"])
@pytest.mark.parametrize("sent", [range(150, SPAN), range(250)], ids=str)
def test_the_main_pnl_is_chosen_for_each_window(rulebook, sent):
    values = generated_values(np.random.default_rng(1), {"pnl": sent})
    check_every_day(record_of(values, {"rulebook": rulebook, "calendar": "NYSE"}))


@pytest.mark.parametrize(
    ("sent", "series"),
    [
        ({"actual_pnl": range(50, 100)}, {}),
        ({"pnl": range(0), "var_99": range(100)}, {"var_99": None}),
        ({"actual_pnl": range(0)}, {"actual_pnl": {"from": day(50), "to": day(120)}}),
    ],
    ids=["begins late and stops", "is never owed", "is owed and never sent"],
)
def test_a_series_counts_while_the_window_holds_it_or_owes_it(sent, series):
    values = generated_values(np.random.default_rng(5), sent)
    check_every_day(record_of(values, {"level": "bank", "series": series}))


def test_hypothetical_only_needs_a_tested_day_of_hypothetical_pnl():
    values = generated_values(np.random.default_rng(6), {"pnl": range(60)})
    for when in list(values)[30:60]:
        values[when].pop("var_99", None)
    settings = {
        "level": "bank",
        "series": {"pnl": None},
        "discretions": [{"kind": "hypothetical_only", "from": START, "reason": "why"}],
    }
    check_every_day(record_of(values, settings))


def test_a_day_that_closed_keeps_its_terms():
    values = generated_values(np.random.default_rng(2))
    record = record_of(values, {"level": "bank"})
    old = {"rulebook": "crr366", "calendar": "NYSE", "rules_version": 1}
    terms = record.todays_terms(LATEST).model_copy(update=old | {"policy_version": 9})
    record = replace(
        record,
        kept_terms={str(day(number)): terms for number in range(300, 400)},
        earlier_policy=lambda version: Policy(version=version, window=100),
    )
    rows = check_every_day(record)
    assert {row.rulebook for row in rows} == {"frtb", "crr366"}


def test_a_row_is_the_same_whichever_are_asked_for():
    record = generated_record(0)
    rows = timeline(record)
    assert timeline(record, rows[300].date, rows[350].date) == rows[300:351]
    assert timeline(record, rows[300].date, most=5) == rows[300:305]


def test_the_watch_and_the_outlook_are_the_librarys():
    record = record_of(generated_values(np.random.default_rng(3)))
    rows = timeline(record)
    series = record.rows.series()
    assert [row.watch_alarm for row in rows] == watch(series).alarms.tolist()
    assert [row.watch_score for row in rows] == watch(series).score.tolist()
    assert [row.outlook for row in rows] == outlook(series).expected.tolist()


def test_later_days_change_no_row():
    values = generated_values(np.random.default_rng(4), {"pnl": range(200, SPAN)})
    early = {when: row for when, row in values.items() if when < day(250)}
    rows = timeline(record_of(early))
    later_rows = timeline(record_of(values), most=len(rows))
    for row, later in zip(rows, later_rows, strict=True):
        assert later.model_dump(mode="json") == pytest.approx(
            row.model_dump(mode="json")
        )


def test_a_portfolio_without_days_has_no_rows():
    assert timeline(record_of({})) == []
