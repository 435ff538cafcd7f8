"""Finds portfolio names that are so like another that they may be misspelt."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from tailwatch.schemas.findings import Finding

MOST_FINDINGS = 100
# Spaces, underscores, hyphens, and characters that cannot be seen.
_SEPARATORS = re.compile(r"[\s_\-\u00ad\u200b-\u200f\u2060\ufeff]+")


def _likeness(name: str) -> str:
    """Return what is left of a name without its case, spacing and Unicode form."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return _SEPARATORS.sub("", plain)


def lookalikes(new: Iterable[str], names: Iterable[str]) -> dict[str, str]:
    """Return, for each `new` name that has one, a lookalike among `names`.

    A lookalike differs only in case, spacing or Unicode form.
    """
    by_likeness: dict[str, list[str]] = {}
    for name in names:
        by_likeness.setdefault(_likeness(name), []).append(name)
    alike = {}
    for name in new:
        # Two are enough, since at most one of them is the name itself.
        for other in by_likeness.get(_likeness(name), ())[:2]:
            if other != name:
                alike[name] = other
    return alike


def name_findings(alike: Mapping[str, str]) -> list[Finding]:
    """Return a finding for each name that has a lookalike, up to MOST_FINDINGS."""
    return [
        Finding(
            code="similar_name",
            portfolio=name,
            message=(
                f"The name {name!r} differs from the portfolio {other!r} only in case, "
                "spacing or Unicode form."
            ),
        )
        for name, other in list(alike.items())[:MOST_FINDINGS]
    ]
