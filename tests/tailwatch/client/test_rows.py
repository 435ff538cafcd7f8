"""The client's lists as DataFrames."""

import sys
from datetime import date

import pandas as pd
import pytest

from tailwatch.client.tables import Rows
from tailwatch.schemas.events import AuditEntry
from tailwatch.schemas.observations import Observation

DAYS = Rows(
    [
        Observation.of(date(2024, 1, 2), {"pnl": -1.0, "var_99": 2.0}),
        Observation.of(date(2024, 1, 3), {"var_99": 3.0, "es_97.5": 4.0}),
    ]
)


def test_each_level_has_a_column_with_the_name_of_its_field():
    frame = DAYS.to_frame()
    assert list(frame["var_99"]) == [2.0, 3.0]
    assert list(frame["es_97.5"].isna()) == [True, False]


def test_dates_are_real_dates():
    assert list(DAYS.to_frame()["date"].dt.day) == [2, 3]


def test_nested_fields_are_flattened_and_times_keep_their_zone():
    entry = AuditEntry(
        number=1,
        at="2024-01-02T10:00:00Z",
        type="bank.created",
        bank="007",
        portfolio=None,
        data={},
        actor={"key": "k", "role": "admin", "label": None},
    )
    (row,) = Rows([entry]).to_frame().to_dict("records")
    assert row["actor_role"] == "admin"
    assert row["at"] == pd.Timestamp("2024-01-02T10:00:00Z")
    assert row["bank"] == "007"


def test_without_pandas_the_error_names_the_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        DAYS.to_frame()
