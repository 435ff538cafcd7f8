"""A program written against a release keeps working. The recorded surfaces are never regenerated."""

import gzip
import re

import pytest

from tests.reference import DATA
from tests.surface import facts


@pytest.mark.parametrize(
    "record", sorted((DATA / "released").glob("*.txt.gz")), ids=lambda path: path.name
)
def test_today_offers_all_that_a_release_did_and_demands_no_more(record):
    released = set(gzip.decompress(record.read_bytes()).decode().splitlines())
    today = facts(
        {
            match[1]
            for fact in released
            if (match := re.fullmatch(r"python (\S+:\w+)", fact))
        }
    )
    demands = {fact for fact in released | today if " needs " in fact}
    assert sorted(released - demands - today) == []

    def existed(place):
        return any(fact == place or fact.startswith(f"{place}: ") for fact in released)

    assert (
        sorted(
            fact for fact in demands - released if existed(fact.partition(" needs ")[0])
        )
        == []
    )
