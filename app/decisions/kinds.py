"""Every kind of decision, so that one can be stored and taken up again later."""

from typing import Any

from app.decisions.bank_settings import SetBank
from app.decisions.calendars import ChangeCalendarDay
from app.decisions.disregards import RuleOnDay
from app.decisions.drafts import Decision
from app.decisions.policy import SetPolicy
from app.decisions.portfolio_settings import SetPortfolio
from app.decisions.reruns import RerunPeriods
from app.decisions.rulings import MakeRuling, UndoRuling
from tailwatch.schemas.documents import Document

KINDS: dict[str, type[Decision[Any]]] = {
    "ruling": MakeRuling,
    "undoing": UndoRuling,
    "disregard": RuleOnDay,
    "rerun": RerunPeriods,
    "calendar": ChangeCalendarDay,
    "policy": SetPolicy,
    "portfolio": SetPortfolio,
    "bank": SetBank,
}
_NAMES = {kind: name for name, kind in KINDS.items()}


def as_document(decision: Decision[Any]) -> Document:
    """Return a decision as JSON data. A field that was left out stays left out."""
    fields = decision.model_dump(mode="json", exclude_unset=True, by_alias=True)
    return {"kind": _NAMES[type(decision)], "fields": fields}


def from_document(document: Document) -> Decision[Any]:
    """Return the decision that `as_document` was given."""
    return KINDS[document["kind"]].model_validate(document["fields"])
