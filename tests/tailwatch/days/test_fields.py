"""Every row of the table of fields is read, checked, stored and given back."""

from datetime import date

import pytest

from tailwatch.days.fields import DAILY_FIELDS, PNL_FIELDS, SCALARS, Kind, kind_of
from tailwatch.schemas import observations
from tailwatch.schemas.observations import Observation
from tests.tailwatch.reading.dialects import days_of
from tests.world import P

DAY = date(2024, 12, 30)
VALUE = 0.25  # a field of any kind can hold this
EMPTY_DAY = {"date": str(DAY), "var": {}, "es": {}} | dict.fromkeys(SCALARS)
NEVER_NEGATIVE = [name for name in SCALARS if name not in PNL_FIELDS]


def as_csv(name, value=VALUE):
    return f"date,{name}\n{DAY},{value}\n"


def as_json(name, value=VALUE):
    return [{"date": str(DAY), name: value}]


@pytest.mark.parametrize("written", [as_csv, as_json])
@pytest.mark.parametrize("name", SCALARS)
def test_a_field_is_stored_and_comes_back_as_itself(lite, name, written):
    lite.submit(written(name)).raise_for_status()
    assert lite.stored() == [EMPTY_DAY | {name: VALUE}]


@pytest.mark.parametrize("name", SCALARS)
def test_a_field_can_be_withdrawn_alone(lite, name):
    day = {"date": str(DAY), "var": {"0.99": 10.0}} | dict.fromkeys(SCALARS, VALUE)
    lite.submit([day]).raise_for_status()
    withdrawal = {"fields": [name], "reason": "Sent by mistake"}
    lite.bank.post(f"{P}/withdrawals", json=withdrawal).raise_for_status()
    assert lite.stored() == [EMPTY_DAY | day | {name: None}]


def test_all_the_fields_are_read_side_by_side():
    header = ",".join(SCALARS)
    cells = ",".join([str(VALUE)] * len(SCALARS))
    days = days_of(f"date,var_99,{header}\n{DAY},2,{cells}\n")
    assert days["p"][DAY] == dict.fromkeys(SCALARS, VALUE) | {"var_99": 2}


@pytest.mark.parametrize("name", SCALARS)
def test_a_fields_label_is_a_header_for_it(name):
    days = days_of(as_csv(DAILY_FIELDS[name].label))
    assert days["p"][DAY] == {name: VALUE}


@pytest.mark.parametrize("name", SCALARS)
def test_any_column_can_be_named_as_a_field(name):
    days = days_of(as_csv("Figure"), column=[f"Figure={name}"])
    assert days["p"][DAY] == {name: VALUE}


@pytest.mark.parametrize("name", PNL_FIELDS)
def test_a_column_named_as_a_pnls_loss_is_negated(name):
    loss_name = DAILY_FIELDS[name].loss_name
    days = days_of(as_csv("Figure"), column=[f"Figure={loss_name}"])
    assert days["p"][DAY] == {name: -VALUE}


@pytest.mark.parametrize("name", SCALARS)
def test_pnl_sign_negates_each_pnl_and_nothing_else(name):
    expected = VALUE
    if kind_of(name) is Kind.PNL:
        expected = -VALUE
    days = days_of(as_csv(name), conventions={"pnl_sign": "loss"})
    assert days["p"][DAY] == {name: expected}


@pytest.mark.parametrize("name", NEVER_NEGATIVE)
def test_a_negative_risk_or_probability_is_refused(lite, name):
    response = lite.submit(as_json(name, -VALUE))
    assert response.status_code == 422
    (fault,) = response.json()["errors"]
    assert DAILY_FIELDS[name].label in fault["message"]
    assert fault["remedy"] == DAILY_FIELDS[name].remedy


def test_an_observation_gives_back_the_values_it_was_built_from():
    values = dict.fromkeys([*SCALARS, "var_99", "es_97.5"], VALUE)
    assert Observation.of(DAY, values).flat == values


def test_a_field_that_observation_lacks_is_an_error(monkeypatch):
    monkeypatch.setattr(observations, "SCALARS", (*SCALARS, "forgotten"))
    with pytest.raises(TypeError, match="forgotten"):
        observations._check_attributes()
