import json
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import backtests
from app.storage.packing import pack, unpack
from tests.reference import ROOT, series_of

SCALARS = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False, allow_infinity=False)
)
TEXTS = st.text() | st.text("0123456789.\x01\x02e-")
DOCUMENTS = st.recursive(
    SCALARS | TEXTS,
    lambda inner: st.lists(inner) | st.dictionaries(TEXTS, inner),
    max_leaves=12,
)


@given(
    DOCUMENTS
    | st.lists(st.fixed_dictionaries({"a": DOCUMENTS, "b": SCALARS}), max_size=3)
)
def test_any_document_comes_back_digit_for_digit(document):
    text = json.dumps(document)
    for stored in (pack(document, "records-1.txt"), text, text.encode()):
        assert json.dumps(unpack(stored)) == text


def test_the_suites_results_take_a_tenth_of_their_size():
    series = series_of("sim_correct.csv", slice(250))
    results = [result.to_dict() for result in backtests.run_suite(series, draws=99)]
    packed = pack(results, "results-1.txt")
    assert (unpack(packed), len(packed) < len(json.dumps(results)) / 9) == (
        results,
        True,
    )
    with pytest.raises(ValueError, match="cut short"):
        unpack(packed[:-2])


def test_the_samples_that_stored_rows_depend_on_are_unchanged():
    files = (ROOT / "app/storage/samples").iterdir()
    assert {file.name: zlib.crc32(file.read_bytes()) for file in files} == {
        "records-1.txt": 2983635529,
        "results-1.txt": 3298463839,
    }
