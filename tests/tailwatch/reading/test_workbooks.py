"""Each kind of workbook gives the same days, and hides the same faults from nobody."""

import re
from datetime import date

import pytest

from tailwatch.problems import Invalid
from tests.tailwatch.reading.dialects import days_of, read
from tests.tailwatch.reading.workbooks import WRITERS, Percent, as_xlsx, edited

MONDAY = date(2024, 3, 4)
TUESDAY = date(2024, 3, 5)
HEADER = ["date", "pnl", "var_99"]


@pytest.fixture(params=WRITERS)
def write(request):
    return WRITERS[request.param]


def test_a_table_away_from_the_corner_is_read(write):
    rows = [[], [None, *HEADER], [None, MONDAY, -1.5, 2], [None, 20240305, "#N/A", 3]]
    assert days_of(write(rows))["p"] == {
        MONDAY: {"pnl": -1.5, "var_99": 2},
        TUESDAY: {"var_99": 3},
    }


def test_an_error_is_refused_at_its_own_cell(write):
    rows = [[], [None, *HEADER], [None, MONDAY, 1, 2], [None, TUESDAY, "#REF!", 3]]
    with pytest.raises(Invalid) as refusal:
        read(write(rows))
    [fault] = refusal.value.errors
    assert fault.row == 4
    assert fault.column == "pnl"
    assert fault.value == "#REF!"


def test_a_formula_that_was_never_calculated_is_refused(write):
    with pytest.raises(Invalid, match=r"Row 3: .*'pnl' were never calculated"):
        read(write([HEADER, [MONDAY, 1, 2], [TUESDAY, "=1+1", 3]]))


def test_a_pit_shown_as_a_percentage_is_not_divided_again(write):
    content = write([["date", "pit"], [MONDAY, Percent(0.999)]])
    days = days_of(content, conventions={"pit_scale": "percent"})["p"]
    assert days[MONDAY] == {"pit": 0.999}


def test_serial_dates_count_from_the_workbooks_own_epoch(write):
    serial = (MONDAY - date(1904, 1, 1)).days
    content = write([HEADER, [serial, 1, 2], [TUESDAY, 1, 2]], from_1904=True)
    assert list(days_of(content)["p"]) == [MONDAY, TUESDAY]


def test_a_merged_figure_is_refused_by_its_name(write):
    rows = [HEADER, [MONDAY, -9, 2], [TUESDAY, None, 3]]
    with pytest.raises(Invalid, match="'B2:B3' is merged"):
        read(write(rows, merge=(1, 1, 2, 1)))


def test_a_merged_desk_in_the_last_column_holds_for_each_row(write):
    rows = [[*HEADER, "desk"], [MONDAY, 1, 2, "FX"], [TUESDAY, 1, 3, None]]
    assert list(days_of(write(rows, merge=(1, 3, 2, 3)))) == ["FX"]


def test_a_figure_merged_over_dates_that_run_across_is_refused():
    dates = [date(2024, 3, day) for day in range(4, 9)]
    rows = [["Report"], ["date", *dates], ["pnl", 1, -9], ["var_99", *[2] * 5]]
    with pytest.raises(Invalid, match="'C3:F3' is merged"):
        read(as_xlsx(rows, merge=(2, 2, 2, 5)))


def test_an_error_far_down_is_found_in_cells_that_do_not_say_where_they_are():
    rows = [HEADER, *[[45000 + day, 1, 2] for day in range(500)], [45500, "#NUM!", 2]]
    content = edited(as_xlsx(rows), lambda part: re.sub(rb' r="\w+"', b"", part))
    with pytest.raises(Invalid, match="Row 502: This is not a number"):
        read(content)


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_a_new_format_is_named_beside_a_released_one(kind):
    how, _ = read(WRITERS[kind]([HEADER, [MONDAY, 1, 2]]))
    assert how.format == "xlsx"
    assert how.converted_from == kind
    assert how.summary.startswith(f"{kind}, ")
