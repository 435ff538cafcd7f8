"""A Parquet file is read by its own types."""

import io
import math
import uuid
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from tailwatch.problems import Invalid
from tests.tailwatch.reading.dialects import days_of, read

MONDAY = date(2024, 3, 4)


def as_parquet(**columns):
    file = io.BytesIO()
    table = pa.table({"date": [MONDAY], "pnl": [-1.5]} | columns)
    pyarrow.parquet.write_table(table, file)
    return file.getvalue()


def periods(frequency):
    dates = pd.PeriodIndex([MONDAY], freq=frequency, name="date")
    return pd.DataFrame({"pnl": [-1.5]}, index=dates).to_parquet()


def test_unused_columns_of_any_type_do_no_harm():
    content = as_parquet(
        id=pa.array([uuid.UUID(int=2**127).bytes], pa.uuid()),
        blob=[b"\xff\x00"],
        note=pa.array(["a"], pa.string_view()),
        tags=[["a", "b"]],
        took=[timedelta(seconds=1)],
        valid_until=pa.array([2**62], pa.timestamp("us", "UTC")),
        nothing=pa.nulls(1),
    )
    assert days_of(content) == {"p": {MONDAY: {"pnl": -1.5}}}


def test_each_type_of_number_gives_the_value_that_its_digits_say():
    content = as_parquet(
        desk=pa.array(["FX"]).dictionary_encode(),
        pnl=[Decimal("-97.561")],
        actual_pnl=[math.nan],
        var=[{"0.99": 207}],
        pit=pa.array([0.99], pa.float32()),
    )
    values = {"pnl": -97.561, "var_99": 207, "pit": 0.99}
    assert days_of(content, decimal="comma") == {"FX": {MONDAY: values}}


@pytest.mark.parametrize("pnl", [[[1.0]], [True], [math.inf], [b"\xff"]])
def test_a_figure_that_is_no_number_is_refused(pnl):
    with pytest.raises(Invalid, match=r"not a (finite )?number"):
        read(as_parquet(pnl=pnl))


@pytest.mark.filterwarnings("ignore:Period")
@pytest.mark.parametrize("frequency", ["D", "B"])
def test_a_period_of_one_day_is_its_date(frequency):
    assert list(days_of(periods(frequency))["p"]) == [MONDAY]


def test_a_longer_period_is_not_a_date():
    with pytest.raises(Invalid, match="not a date"):
        read(periods("W"))


def test_a_timestamp_in_a_named_zone_is_local_even_if_that_is_utc_in_winter():
    close = datetime(2024, 3, 4, 17, tzinfo=ZoneInfo("Europe/London"))
    assert list(days_of(as_parquet(date=[close]))["p"]) == [MONDAY]


def test_a_timestamp_in_utc_needs_the_desks_zone():
    stamps = pa.array([datetime(2024, 3, 3, 16, tzinfo=UTC)], pa.timestamp("ns", "UTC"))
    content = as_parquet(date=stamps)
    with pytest.raises(Invalid, match="time_zone"):
        read(content)
    assert list(days_of(content, time_zone="Asia/Singapore")["p"]) == [MONDAY]
