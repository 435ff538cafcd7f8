"""Names the rulebook that is in force today, and those that are to come."""

from tailwatch.days.clock import today
from tailwatch.days.portfolio import rulebook_in_force
from tailwatch.schemas.documents import Document
from tailwatch.schemas.portfolios import Defaults, PortfolioView


def rulebook_words(settings: Defaults | PortfolioView) -> str:
    """Return words such as "crr366, then crr from 2027-01-01"."""
    day = today()
    words = rulebook_in_force(settings.rulebook, settings.rulebooks, day)
    past = [change.first for change in settings.rulebooks if change.first <= day]
    if past:
        words += f" since {max(past)}"
    for change in settings.rulebooks:
        if change.first > day:
            words += f", then {change.rulebook} from {change.first}"
    return words


def default_rulebook_words(defaults: Document) -> str | None:
    """Return the same for a bank's defaults, or None if the bank may choose."""
    if defaults.get("rulebook") or defaults.get("rulebooks"):
        return rulebook_words(Defaults.model_validate(defaults))
    return None
