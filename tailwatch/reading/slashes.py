"""Gives a desk such as FX/MM a name that can stand in a URL."""

import re

from tailwatch.problems import shown
from tailwatch.reading.faults import Faults
from tailwatch.reading.numbers import MISSING
from tailwatch.reading.records import Reading
from tailwatch.schemas.findings import Finding

_SLASH = re.compile(r"[/\\]")
_MOST_NAMES_LISTED = 10


def replace_slashes(reading: Reading, faults: Faults) -> None:
    """Put a hyphen for each slash in the portfolios' names, and add a finding.

    Two desks that would then share a name are a fault. "N/A" is no desk, so it keeps
    its slash and is refused later.
    """
    names = {record.portfolio for record in reading.records}
    renamed: dict[str | None, str] = {}
    for name in sorted(filter(None, names)):
        if not _SLASH.search(name) or name.lower() in MISSING:
            continue
        new_name = _SLASH.sub("-", name)
        if new_name in names:
            message = (
                f"The portfolio {shown(name)!r} would be stored as "
                f"{shown(new_name)!r}, which is the name of another in this file."
            )
            faults.refuse(None, "portfolio", message, "Rename one of them.")
        names.add(new_name)
        renamed[name] = new_name
    if not renamed:
        return

    for record in reading.records:
        record.portfolio = renamed.get(record.portfolio, record.portfolio)
    reading.parts = {
        renamed.get(owner, owner): part for owner, part in reading.parts.items()
    }
    changes = [f"{shown(old)} is {shown(new)}" for old, new in renamed.items()]
    message = (
        "A portfolio's name cannot hold a slash, so each became a hyphen: "
        f"{', '.join(changes[:_MOST_NAMES_LISTED])}."
    )
    reading.notes.append(Finding(code="portfolio_renamed", message=message))
