"""Lets any route offer its decision as a dry run, or tie it to a preview."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Query

from app.decisions.deciding import decide, dry_run
from app.decisions.drafts import Answer, Decision
from app.web.context import TheCaller, TheService
from tailwatch.schemas.previews import (
    DRY_RUN,
    PREVIEW,
    Previewable,
    Previewed,
    PreviewToken,
)


@dataclass(frozen=True)
class Decider:
    """Carries out the decision of one request.

    `dry_run` and `preview` may be in the body or in the query. A submission takes them
    in the query, and a dry run that was asked for there must never be real.
    """

    service: TheService
    caller: TheCaller
    dry_run: Annotated[bool, Query(description=DRY_RUN)] = False
    preview: Annotated[PreviewToken | None, Query(description=PREVIEW)] = None

    def answer(
        self, decision: Decision[Answer], body: Previewable
    ) -> Answer | Previewed:
        """Preview the decision or apply it, as the request asks."""
        if self.dry_run or body.dry_run:
            return dry_run(self.service, self.caller, decision)
        preview = self.preview if body.preview is None else body.preview
        return decide(self.service, self.caller, decision, preview).answer


TheDecider = Annotated[Decider, Depends()]
