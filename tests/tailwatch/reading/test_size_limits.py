"""Each binary format obeys the size limits, whatever a small file claims."""

import pandas as pd
import pytest

from benchmarks.bombs import BOMBS
from tailwatch.problems import TooLarge
from tailwatch.reading.containers import fits_unpacked
from tailwatch.reading.faults import Faults
from tailwatch.reading.files import read_file
from tailwatch.reading.limits import Limits
from tailwatch.schemas.submissions import Options
from tests.tailwatch.reading.workbooks import WRITERS

HEADER = ["date", "pnl", "var_99", "note"]
# Each format but ods stores the note once, so its file is far smaller than its cells.
ROWS = [[45000 + day, 1, 2, "n" * 2000] for day in range(100)]


def file_of(kind):
    if kind == "parquet":
        return pd.DataFrame(ROWS, columns=HEADER).to_parquet()
    return WRITERS[kind]([HEADER, *ROWS])


def read_within(content, **limits):
    return read_file(content, Options(), Limits(**limits), Faults())


@pytest.mark.parametrize("kind", [*WRITERS, "parquet"])
@pytest.mark.parametrize(
    ("name", "limit"), [("rows", 99), ("values", 199), ("bytes", 150_000)]
)
def test_a_file_past_a_limit_is_refused(kind, name, limit):
    with pytest.raises(TooLarge, match=f"{limit:,} {name}"):
        read_within(file_of(kind), **{f"max_submission_{name}": limit})


@pytest.mark.parametrize("kind", [*WRITERS, "parquet"])
def test_a_file_at_the_limits_is_read(kind):
    reading = read_within(
        file_of(kind),
        max_submission_rows=100,
        max_submission_values=200,
        max_submission_bytes=300_000,
    )
    assert len(reading.records) == 100


@pytest.mark.parametrize(
    "name",
    [
        "xlsx with one far cell",
        "xlsx that spans 90 million cells",
        "xls with one far cell",
        "ods that repeats a cell 90 million times",
        "ods that repeats a cell a billion times",
    ],
)
def test_a_tiny_workbook_cannot_claim_a_huge_sheet(name):
    with pytest.raises(TooLarge, match="far from the table"):
        read_within(BOMBS[name]())


def test_a_small_ods_file_takes_its_turn_with_the_large_ones():
    assert fits_unpacked(file_of("xls"), 2**20)
    assert not fits_unpacked(file_of("ods"), 2**20)
