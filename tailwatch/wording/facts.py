"""One line of a verdict in words."""

from typing import NamedTuple


class Fact(NamedTuple):
    """A line such as ("Regulatory", "amber", "6 exceptions at 99%")."""

    label: str  # empty where the line continues the one before
    light: str  # empty where the line has none
    words: str
