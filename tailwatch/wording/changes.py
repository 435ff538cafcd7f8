"""Puts a changed setting into words, for previews and for the audit trail."""

from collections.abc import Mapping

# The settings whose own names would not read well before "from".
LABELS = {
    "amber_at": "the amber threshold",
    "red_at": "the red threshold",
    "slow_stops_at_amber": "whether a slow model stops at amber",
    "challenger_of": "the portfolio that it challenges",
    "explain_from": "the first day to explain",
    "pit_declared": "whether its PITs' direction is declared",
    "unsettled": "the open doubts about its files",
}


def changed_settings(
    before: Mapping[str, object], after: Mapping[str, object], most: int | None = None
) -> list[str]:
    """Return a phrase for each setting that differs: "due within from 2 to 3"."""
    phrases = []
    for name, new in after.items():
        old = before.get(name)
        if old != new:
            label = LABELS.get(name, name.replace("_", " "))
            phrases.append(
                f"{label} from {in_words(old, most)} to {in_words(new, most)}"
            )
    return phrases


def in_words(value: object, most: int | None = None) -> str:
    """Return a JSON value as it reads in a sentence.

    A list is cut short after `most` items.
    """
    if value in (None, [], {}):
        return "none"
    if isinstance(value, dict):
        pairs = [
            f"{name.replace('_', ' ')} {in_words(item, most)}"
            for name, item in value.items()
        ]
        return f"({', '.join(pairs)})"
    if isinstance(value, list):
        listed = ", ".join(in_words(item, most) for item in value[:most])
        if most and len(value) > most:
            listed += f" and {len(value) - most} more"
        return listed
    if value is True:
        return "yes"
    if value is False:
        return "no"
    return str(value)
