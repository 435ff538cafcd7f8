"""A program written against a release keeps working.

The recorded surfaces are never regenerated.
"""

import gzip
import re

import pytest

from tests.reference import DATA
from tests.surface import facts


def python_names_in(released):
    """Return the names, such as "app.client:Client", that a release recorded."""
    matches = [re.fullmatch(r"python (\S+:\w+)", fact) for fact in released]
    return {match[1] for match in matches if match}


def is_on_something_released(demand, released):
    """Return whether the function, route or field that makes a demand was released."""
    place, _, _ = demand.partition(" needs ")
    return any(fact == place or fact.startswith(f"{place}: ") for fact in released)


@pytest.mark.parametrize(
    "record", sorted((DATA / "released").glob("*.txt.gz")), ids=lambda path: path.name
)
def test_today_offers_all_that_a_release_did_and_demands_no_more(record):
    released = set(gzip.decompress(record.read_bytes()).decode().splitlines())
    today = facts(python_names_in(released))
    demands = {fact for fact in released | today if " needs " in fact}
    lost_offers = released - demands - today
    assert sorted(lost_offers) == []
    breaking_demands = [
        demand
        for demand in demands - released
        if is_on_something_released(demand, released)
    ]
    assert sorted(breaking_demands) == []
