"""The methods agree with values that were computed elsewhere.

Each line names the package or separate calculation behind its value, and its tolerance.
"""

import pytest

import backtests
from tests.reference import expected_lines, path_of, series_of

LINES = expected_lines()


@pytest.mark.parametrize(
    "line",
    LINES,
    ids=lambda line: f"{line['file']}-{line['last']}-{line['method']}-{line['params']}",
)
def test_reference_value(line):
    params = dict(line["params"])
    if line["field"] != "p_value" and backtests.METHODS[line["method"]].simulates:
        params["draws"] = 0
    series = series_of(line["file"], slice(-line["last"], None))
    result = backtests.run(series, line["method"], **params)
    assert result.status == "ok", result.reason
    value = result.to_dict()
    for key in line["field"].split("."):
        value = value[key]
    assert value == pytest.approx(line["value"], abs=line["tolerance"], rel=0)


def test_the_licensed_lines_are_among_them():
    path_of("expected_sp500.jsonl")  # skips the test if the file is absent
    files = {line["file"] for line in LINES}
    assert "sp500_garch.csv" in files
    assert "sp500_historical_usd.csv" in files
