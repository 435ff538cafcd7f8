"""The examples of docs/dashboards.md, against a server on loopback."""

import json
import re
from datetime import date

import duckdb
import pytest

from benchmarks.stack import own_stack
from tests.reference import ROOT
from tests.world import quiet_days


@pytest.mark.server
def test_the_examples_run(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "dashboards.md").read_text()
    content = json.dumps({"observations": quiet_days(60, exceptions=range(54, 60))})
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    made = {}
    with own_stack() as stack:
        site = stack.embedded()
        site.use_suite({"method": "kupiec"})
        site.admin.create_bank("acme", "Acme")
        for name in ("007", "NA"):
            site.admin.register_portfolio("acme", name)
            site.admin.submit("acme", content.encode(), portfolio=name)
        site.settle()
        monkeypatch.setenv("TAILWATCH_URL", site.url)
        monkeypatch.setenv("TAILWATCH_KEY", site.admin.create_key("viewer").key)
        for block in re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.M):
            exec(block, made)
    days = made["days"]
    assert len(made["monthly_pnl"]) == 6
    assert made["monthly_pnl"].sum() == days["pnl"].sum()
    assert list(made["faults"]["portfolio"]) == ["007", "NA"]
    assert made["exceptions"]["portfolio"].value_counts().to_dict() == {
        "007": 6,
        "NA": 6,
    }
    assert made["exceptions"]["date"].max().date() == date(2024, 12, 31)
    assert {row[1] for row in made["worst_days"]} == {"007", "NA"}
    assert {row[3] for row in made["worst_days"]} == {1.5}
    assert len(duckdb.sql("SELECT * FROM days").fetchall()) == 120
