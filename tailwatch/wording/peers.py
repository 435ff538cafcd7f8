"""A portfolio's place among its peers, in words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from tailwatch.wording.display import counted

if TYPE_CHECKING:
    from tailwatch.schemas.peers import PeerGroup, Peers


def flagged_words(lights: Mapping[str, int]) -> str:
    """Return words such as "21 of 28 are red, and 3 amber"."""
    red = lights.get("red", 0)
    verb = "are"
    if red == 1:
        verb = "is"
    total = sum(lights.values())
    return f"{red:,} of {total:,} {verb} red, and {lights.get('amber', 0):,} amber"


def summary(group: PeerGroup) -> str:
    """Return a group's lights, and how many of it did worse than one portfolio."""
    words = f"At {counted(group.banks, 'bank')}, {flagged_words(group.lights)}."
    if group.more_exceptions is not None:
        words += (
            f" {group.more_exceptions:,} had more exceptions than this one "
            f"(the median is {group.median_exceptions:g})."
        )
    if group.larger_size is not None:
        words += (
            f" {group.larger_size:,} needed a larger factor "
            f"(the median is {group.median_size:.2f})."
        )
    if group.without_verdict:
        words += f" Left out for lack of a verdict: {group.without_verdict:,}."
    return words


def place_among_peers(peers: Peers) -> str:
    """Return how many desks had more exceptions, in all and in the business line."""
    everywhere = peers.all
    if everywhere.more_exceptions is None:
        return ""
    words = (
        f"Of all {everywhere.portfolios:,} desks, "
        f"{everywhere.more_exceptions:,} had more exceptions"
    )
    line = peers.business_line
    if line:
        words += (
            f", and of the {line.portfolios:,} in {line.business_line}, "
            f"{line.more_exceptions}"
        )
    return f"{words}."
