from datetime import date, timedelta

import pytest
from sqlalchemy import text

from app.records.days import add_days, date_before

END = date(2024, 12, 20)


def every(step, count, end=END):
    return [end - timedelta(days=step * back) for back in range(count)]


@pytest.mark.parametrize(
    "dates",
    [every(1, 90), every(30, 90), every(1, 20) + every(1, 70, date(2020, 1, 1))],
)
def test_counting_back_finds_the_same_day_however_sparse_the_history(world, dates):
    with world.service.db.write() as session:
        add_days(session, 1, 1, {day: {"pnl": 1.0} for day in dates})
        add_days(
            session, 1, 2, {day: {"pnl": 2.0} for day in dates[:5]}
        )  # a restated day counts once
        found = [date_before(session, 1, 2, END, count) for count in range(1, 92)]
        assert found == [*dates, date.min]
        assert date_before(session, 1, 2, date.min, 250) == date.min


@pytest.mark.server
def test_counting_back_reads_little_even_under_a_plan_that_sorts(
    store_factory, make_world
):
    dates = every(1, 7500)
    with make_world(**store_factory("postgresql")).service.db.write() as session:
        add_days(session, 1, 1, {day: {"pnl": 1.0} for day in dates})
        session.execute(
            text("SET LOCAL enable_indexscan = off; SET LOCAL enable_seqscan = off")
        )
        assert date_before(session, 1, 1, END, 250) == dates[249]
        read = session.scalar(
            text("SELECT pg_stat_get_xact_tuples_returned('pk_days'::regclass)")
        )
    assert 250 <= read < 1000
