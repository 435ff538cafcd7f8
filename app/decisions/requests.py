"""Lets any route offer its decision as a dry run, or tie it to a preview."""

import json
from dataclasses import dataclass
from http import HTTPStatus
from typing import Annotated

from fastapi import Depends, Query, Request, Response
from fastapi.responses import JSONResponse

from app.decisions.deciding import AwaitsApproval, Trial, decide, dry_run
from app.decisions.drafts import Answer, Decision
from app.decisions.progress import ProgressStream, asks_for_progress
from app.web.context import TheCaller, TheService
from tailwatch.schemas.previews import (
    DRY_RUN,
    PREVIEW,
    Previewable,
    Previewed,
    PreviewToken,
)
from tailwatch.schemas.protocol import DECISION_CHANGED

# What a route gets from a dry run, and must return as it is.
DryRun = Previewed | ProgressStream


@dataclass(frozen=True)
class Decider:
    """Carries out the decision of one request.

    `dry_run` and `preview` may be in the body or in the query. A submission takes them
    in the query, and a dry run that was asked for there must never be real.
    """

    service: TheService
    caller: TheCaller
    request: Request
    response: Response
    dry_run: Annotated[bool, Query(description=DRY_RUN)] = False
    preview: Annotated[PreviewToken | None, Query(description=PREVIEW)] = None

    def answer(self, decision: Decision[Answer], body: Previewable) -> Answer | DryRun:
        """Preview the decision or apply it, as the request asks."""
        if self.dry_run or body.dry_run:
            return self._dry_run(decision)
        preview = self.preview if body.preview is None else body.preview
        decided = decide(self.service, self.caller, decision, preview)
        self.response.headers[DECISION_CHANGED] = json.dumps(bool(decided.changes))
        return decided.answer

    def _dry_run(self, decision: Decision[Answer]) -> DryRun:
        """Return the preview, or a stream that leads to it if the caller accepts one.

        A fault in the request is raised here, before any stream has begun.
        """
        if asks_for_progress(self.request.headers.get("accept", "")):
            return ProgressStream(Trial(self.service, self.caller, decision))
        return dry_run(self.service, self.caller, decision)


TheDecider = Annotated[Decider, Depends()]


def proposed_response(request: Request, awaiting: AwaitsApproval) -> Response:
    """Return the answer to a request whose decision has become a proposal."""
    proposed = awaiting.proposed
    headers = {
        "Location": f"/v1/proposals/{proposed.proposal}",
        DECISION_CHANGED: "false",
    }
    return JSONResponse(proposed.model_dump(), HTTPStatus.ACCEPTED, headers)
