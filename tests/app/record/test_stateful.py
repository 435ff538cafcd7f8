"""Random sequences of all that can happen to a portfolio.

After each step, the verdicts must be the slow count's, the derived tables must equal a
rebuild, the lists must agree, and the guard must have seen whatever the bank improved.
TEST_STEPS sets how many steps there are.
"""

import gc
import os
import random
import shutil
from datetime import date, timedelta
from itertools import count

import pytest
import time_machine
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from pydantic_core import to_jsonable_python
from sqlalchemy import select

from app.derived.rebuilding import verify_derived
from app.jobs.catching_up import follow_clock
from app.records.loading import reload_window
from app.storage.tables.derived import Summary
from app.storage.tables.observations import Amendment
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import CurrentVerdict
from tailwatch.schemas.runs import Inputs
from tailwatch.verdicts.regulatory import regulatory_light
from tests.app.record.invariants import check_guard, check_lists, light_by_size
from tests.app.record.slow_count import (
    DAY,
    PNLS,
    SCOPES,
    Desk,
    counted,
    every_day,
    passed,
    quarter_ends,
)
from tests.world import SUBMISSIONS, P, World

STEPS, START = int(os.environ.get("TEST_STEPS", 400)), date(2024, 6, 26)
FIELDS = (*PNLS, "var_99")
EVERY_FIELD = (*FIELDS, "var_97.5", "theoretical_pnl")
RULEBOOKS = ["frtb", "crr", "crr366", "basel2"]
BACK = st.integers(0, 5) | st.integers(0, 450)  # days before today
WHY = {"reason": "why"}


class Record(RuleBasedStateMachine):
    """Random steps on one record.

    Each is judged from the inputs of the runs that it left, as a worker would.
    """

    world = empty = traveller = None
    steps = 0
    guarded = 0  # how many improved verdicts the guard was held to

    def __init__(self):
        super().__init__()
        self.traveller.move_to(f"{START} 12:00 +0000")
        shutil.copyfile(self.empty, self.world.service.db.engine.url.database)
        self.desk = Desk(START)
        self.history = []
        self.judged = {}  # by run
        self.shown = {}  # by period
        self.ever_sent = set()
        self.correction = None  # the last step's id, if all that it changed was past

    def teardown(self):
        self.world.service.db.close()

    def post(self, who, path, status=(200,), **body):
        answer = getattr(self.world, who).post(
            path, json=to_jsonable_python(WHY | body)
        )
        assert answer.status_code in status, answer.text
        return answer

    def copy_of_days(self):
        return {day: dict(values) for day, values in self.desk.days.items()}

    def span(self, back, length):
        last = self.desk.today - back * DAY
        return last - length * DAY, last

    def send(self, first, last, fields, number, on_weekends=False):
        rng = random.Random(number)
        noise = rng.choice([0.1, 0.85, 0.85, 2])  # for each zone of attribution
        before = self.copy_of_days()
        rows = {
            day: {}
            for day in every_day(first, last)
            if (day.weekday() >= 5) == on_weekends
        }
        for day, values in rows.items():
            for name in fields:
                pnl = (self.desk.days.get(day, {}) | values).get("pnl", 0)
                values[name] = {
                    "var_99": rng.uniform(9, 11),
                    "var_50": rng.uniform(0.1, 1),
                    "var_97.5": rng.uniform(7.5, 9),
                    "theoretical_pnl": (pnl + noise * rng.uniform(-8, 8))
                    / (1 + noise**2) ** 0.5,
                }.get(name) or rng.uniform(-8, 8) - 20 * (
                    rng.random() < (0.3 if on_weekends else 0.035)
                )
            self.desk.days[day] = self.desk.days.get(day, {}) | values
        if rows:
            lines = [
                ",".join([str(day), *map(repr, values.values())])
                for day, values in rows.items()
            ]
            answer = self.world.submit(
                "\n".join([",".join(["date", *fields]), *lines]), **WHY
            )
            assert answer.status_code == 202, answer.text
            self.remember(answer, before)
        return bool(rows)

    def remember(self, answer, before):
        after = self.copy_of_days()
        changed = {
            day: (before.get(day), after.get(day))
            for day in before | after
            if before.get(day) != after.get(day)
        }
        self.history.append((answer.json()["id"], changed))
        if changed and all(self.is_past(day, before) for day in changed):
            self.correction = answer.json()["id"]
        self.ever_sent |= changed.keys()

    def is_past(self, day, before):
        """The newest day can still be added to, so it is left to other tests."""
        if day not in before and day in self.ever_sent:
            return True
        return (
            "latest" in self.shown
            and day < self.shown["latest"][0].last
            and (day != max(before, default=None))
            and bool(self.shown["latest"][0].reported)
        )

    def undo(self, place):
        submission, changed = self.history[place]
        clear = all(
            self.desk.days.get(day) == written for day, (_, written) in changed.items()
        )
        answer = self.post(
            "bank", f"{SUBMISSIONS}/{submission}/withdraw", [200 if clear else 409]
        )
        if clear:
            del self.history[place]
            before = self.desk.days
            merged = before | {day: old for day, (old, _) in changed.items()}
            self.desk.days = {
                day: dict(values)
                for day, values in merged.items()
                if values is not None
            }
            self.remember(answer, before)

    @initialize(
        length=st.sampled_from([40, 360, 480]),
        fields=st.sampled_from([EVERY_FIELD, EVERY_FIELD, FIELDS[::2]]),
        number=st.integers(),
    )
    def begin(self, length, fields, number):
        self.send(*self.span(2, length), fields, number)

    @rule(
        back=BACK,
        length=st.integers(0, 8),
        fields=st.lists(st.sampled_from(FIELDS), min_size=1, unique=True),
        number=st.integers(),
    )
    def submit_or_restate(self, back, length, fields, number):
        self.send(*self.span(back, length), fields, number)

    @rule(
        back=BACK,
        fields=st.lists(st.sampled_from(FIELDS), min_size=1, unique=True),
        number=st.integers(),
    )
    def submit_and_withdraw(self, back, fields, number):
        before = {
            period: law.exceptions
            for period, (_, law, _) in self.shown.items()
            if law.exceptions is not None
        }
        if self.send(*self.span(back, 4), fields, number):
            self.check_everything()
            self.undo(-1)
            self.check_everything()
            assert {
                period: self.shown[period][1].exceptions for period in before
            } == before

    @rule(
        back=BACK,
        length=st.sampled_from([7, 40]),
        var=st.sampled_from(["var_99", "var_50"]),
        number=st.integers(),
    )
    def send_weekend_rows(self, back, length, var, number):
        self.send(*self.span(back, length), ["pnl", var], number, on_weekends=True)

    @rule(name=st.sampled_from(EVERY_FIELD))
    def withdraw_a_whole_series(self, name):
        self.withdraw(date(2000, 1, 1), self.desk.today, name)

    @rule(
        calendar=st.sampled_from(["weekdays", "ECB"]),
        back=BACK,
        closed=st.sampled_from([True, True, False, None]),
    )
    def change_a_calendar(self, calendar, back, closed):
        day = self.desk.today - back * DAY
        path = f"/v1/calendars/{calendar}/days/{day}"
        self.world.supervisor.put(
            path, json=WHY | {"closed": closed}
        ).raise_for_status()
        self.desk.calendar_changes[calendar, day] = closed

    @rule(back=st.integers(0, 120))
    def close_and_reopen(self, back):
        self.change(closed=self.desk.today - back * DAY)
        self.check_everything()
        self.change(closed=None)

    @rule(most=st.sampled_from([2, 12]))
    def do_some_runs(self, most):
        self.world.work(most)

    @rule()
    def mark_all_as_seen(self):
        self.world.mark_all_as_seen()
        assert not any(item["dismissable"] for item in self.world.work_items())

    @precondition(lambda self: self.history)
    @rule(place=st.integers(0, 99))
    def withdraw_a_submission(self, place):
        self.undo(-1 - place % len(self.history))

    @rule(
        back=BACK,
        length=st.sampled_from([0, 3, 30, 200]),
        name=st.sampled_from([None, *FIELDS]),
    )
    def withdraw_days(self, back, length, name):
        self.withdraw(*self.span(back, length), name)

    def withdraw(self, first, last, name):
        before = self.copy_of_days()
        for day in (day for day in before if first <= day <= last):
            self.desk.days[day].pop(name, None)
            if not (name and self.desk.days[day]):
                del self.desk.days[day]
        body = {"from": first, "to": last, "fields": name and [name]}
        answer = self.post(
            "bank",
            f"{P}/withdrawals",
            [422 if before == self.desk.days else 200],
            **body,
        )
        if answer.is_success:
            self.remember(answer, before)

    @rule(place=st.integers(0, 99), scope=st.sampled_from(SCOPES))
    def rule_on_a_loss(self, place, scope):
        days = self.desk.days
        if losses := [
            day for day in sorted(days) if any(passed(days[day], pnl) for pnl in PNLS)
        ]:
            day = losses[place % len(losses)]
            path = f"{P}/exceptions/{day}"
            allowed = [200, 404, 409]
            ruling = counted(days[day]), scope
            if self.desk.ruled.get(day) == ruling:
                if self.post("supervisor", f"{path}/reinstate", allowed).is_success:
                    del self.desk.ruled[day]
                return
            answer = self.post("supervisor", f"{path}/disregard", allowed, scope=scope)
            if answer.is_success:
                self.desk.ruled[day] = ruling

    @rule()
    def acknowledge(self):
        self.post("supervisor", f"{P}/exceptions/acknowledge")
        self.desk.losses_seen = set()

    def change(self, **changes):
        answer = self.world.supervisor.put(P, json=to_jsonable_python(changes))
        wanted = self.desk.settings | changes
        possible = (wanted.get("opened") or date.min) <= (
            wanted.get("closed") or date.max
        )
        assert answer.status_code == (200 if possible else 422), answer.text
        self.desk.settings = wanted if possible else self.desk.settings

    @rule(name=st.sampled_from(["opened", "closed"]), back=st.none() | BACK)
    def open_or_close(self, name, back):
        self.change(**{name: None if back is None else self.span(back, 0)[0]})

    @rule(
        choice=st.tuples(st.just("rulebook"), st.sampled_from(RULEBOOKS))
        | st.tuples(st.just("calendar"), st.sampled_from([None, "weekdays", "ECB"]))
        | st.tuples(st.just("due_within"), st.sampled_from([None, 0, 3]))
    )
    def change_a_setting(self, choice):
        self.change(**dict([choice]))

    @rule(
        name=st.sampled_from([None, *FIELDS]),
        back=st.none() | BACK,
        length=st.none() | st.integers(0, 90),
    )
    def say_what_is_owed(self, name, back, length):
        first = self.span(back or 0, 0)[0]
        span = (
            None
            if back is None
            else {"from": first, "to": None if length is None else first + length * DAY}
        )
        self.change(series={name: span} if name else {})

    @rule(back=BACK, rulebook=st.sampled_from([None, *RULEBOOKS]))
    def date_a_rulebook(self, back, rulebook):
        self.change(
            rulebooks=[{"from": self.span(back, 0)[0], "rulebook": rulebook}]
            if rulebook
            else []
        )

    @rule(
        back=BACK,
        kind=st.sampled_from(
            [None, "hypothetical_only", "add_on", "attribution_monitored"]
        ),
    )
    def use_discretion(self, back, kind):
        dated = WHY | {
            "kind": kind,
            "from": self.span(back, 0)[0],
            "value": 0.25 if kind == "add_on" else None,
        }
        self.change(discretions=[dated] if kind else [])

    @rule(
        back=BACK,
        length=st.integers(0, 60),
        pnl=st.sampled_from(["both", "hypothetical", "actual"]),
        scope=st.sampled_from(SCOPES),
    )
    def rule_on_a_range(self, back, length, pnl, scope):
        if len(self.desk.ranges) > 1:
            self.post("supervisor", f"/v1/rulings/{self.desk.ranges.popitem()[0]}/undo")
            return
        first, last = self.span(back, length)
        made = self.post(
            "supervisor",
            "/v1/rulings",
            [201],
            **{"from": first, "to": last, "pnl": pnl, "scope": scope},
        )
        self.desk.ranges[made.json()["id"]] = (
            first,
            last,
            {"both": PNLS, "hypothetical": PNLS[:1], "actual": PNLS[1:]}[pnl],
            scope,
        )

    @rule(back=BACK, length=st.sampled_from([0, 100, 400]))
    def keep_in_the_model(self, back, length):
        first, last = self.span(back, length)
        self.change(kept_in_model=[WHY | {"from": first, "to": last}])

    @rule(back=BACK, length=st.sampled_from([20, 200, 480]), number=st.integers())
    def restate_theoretical_pnl(self, back, length, number):
        self.send(*self.span(back, length), ["theoretical_pnl"], number)

    @rule(window=st.sampled_from([250, 100, 300]))
    def change_the_policy(self, window):
        answer = self.world.supervisor.put("/v1/policy", json=WHY | {"window": window})
        self.desk.policy = answer.raise_for_status().json()["version"]

    @rule()
    def rerun_closed_periods(self):
        self.post("supervisor", f"{P}/reruns")
        ends = quarter_ends(date(2020, 1, 1), self.desk.today)
        self.desk.kept = {
            period: self.desk.terms(ends[period]) for period in self.desk.kept
        }

    @rule(days=st.sampled_from([1, 1, 4, 30]))
    def move_the_clock(self, days):
        self.desk.today += days * DAY
        self.traveller.shift(timedelta(days=days))
        follow_clock(self.world.service, 600)

    @rule(
        place=st.integers(0, 99),
        step=st.sampled_from(["explanation", "explanation", "accept", "return"]),
    )
    def discuss_a_case(self, place, step):
        cases = self.world.supervisor.get("/v1/exceptions").json()["items"]
        if cases:
            day = cases[place % len(cases)]["date"]
            body = {
                "explanation": {"text": "why"},
                "accept": {},
                "return": {"question": "why"},
            }[step]
            answer = self.world.admin.post(f"{P}/exceptions/{day}/{step}", json=body)
            assert answer.status_code in (200, 409), answer.text

    def amended(self):
        with self.world.service.db.read() as session:
            return set(session.scalars(select(Amendment.date)))

    def standing(self):
        with self.world.service.db.read() as session:
            wanted = (
                select(CurrentVerdict.period, CurrentVerdict.wanted)
                .join(Portfolio)
                .where(Portfolio.id == "equities")
            )
            for period, number in session.execute(wanted).all():
                if number not in self.judged:
                    run = session.get_one(Run, number)
                    inputs = Inputs.model_validate(run.inputs)
                    law = regulatory_light(
                        reload_window(session, run.portfolio, inputs)
                    )
                    policy = run.request["policy"]["version"]
                    self.judged[number] = inputs.law or inputs, law, policy
                yield period, self.judged[number]

    def in_force(self):
        with self.world.service.db.read() as session:
            found = session.scalar(select(Summary.in_force))
        return found and (found["period"], found["multiplier"])

    def check_verdicts(self):
        expected = self.desk.verdicts(self.amended())
        found = {
            period: (
                law.rulebook,
                law.exceptions,
                law.removed_exceptions,
                law.eligibility and law.eligibility.status,
                law.multiplier,
            )
            for period, (_, law, _) in self.shown.items()
        }
        assert found == expected
        assert self.in_force() == self.desk.in_force
        for period, (_, _, policy) in self.shown.items():
            assert period in self.desk.kept or policy == self.desk.policy

    def check_everything(self):
        earlier = {period: law for period, (_, law, _) in self.shown.items()}
        was_in_force = self.desk.in_force
        self.shown = dict(self.standing())
        self.check_verdicts()

        rebuilt = verify_derived(self.world.service.db)
        assert rebuilt.checked == 1
        assert rebuilt.differences == []

        worklist = self.world.work_items()
        check_lists(self.world, worklist, *self.shown.get("latest", ())[:2])
        if self.correction:
            later = {period: law for period, (_, law, _) in self.shown.items()}
            in_force = was_in_force, self.desk.in_force
            type(self).guarded += check_guard(
                worklist, self.correction, earlier, later, *in_force
            )
            self.correction = None

    @invariant()
    def all_is_right(self):
        self.check_everything()
        type(self).steps += 1


@pytest.mark.study
def test_every_verdict_is_the_slow_count_whatever_happens(tmp_path, monkeypatch):
    # The real light would simulate a null table for each odd pattern of gaps.
    monkeypatch.setattr("tailwatch.verdicts.judgement.statistical_light", light_by_size)
    chosen = settings(
        max_examples=min(20, STEPS // 50),
        stateful_step_count=50,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )
    with time_machine.travel(f"{START} 12:00 +0000") as Record.traveller:
        Record.world = World(data_dir=tmp_path)
        Record.world.service.db.close()
        Record.empty = shutil.copyfile(tmp_path / "tailwatch.db", tmp_path / "empty.db")
        gc.freeze()
        for number in count(int(os.environ.get("TEST_SEED", 1))):
            run_state_machine_as_test(seed(number)(Record), settings=chosen)
            print(f"{Record.steps:,} steps, and {Record.guarded:,} improved verdicts")
            if Record.steps >= STEPS:
                break
    gc.unfreeze()
    assert Record.guarded > 0
