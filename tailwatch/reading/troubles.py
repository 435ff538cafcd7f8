"""Doubts about a table's columns, which the stages of reading hand to the table."""

from collections.abc import Sequence
from dataclasses import dataclass

from tailwatch.reading.grid import Column


@dataclass(frozen=True)
class Trouble:
    """Something about the columns that only the sender can settle."""

    columns: Sequence[Column]
    message: str
    remedy: str = ""  # given only where no naming of columns would settle it
