"""The routes that probes and Prometheus call. They need no key."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from app.api.shared_folder import require_folder
from app.storage.schema import require_current
from app.web.context import TheService
from app.web.openapi import problem_response
from tailwatch.problems import Unavailable
from tailwatch.schemas.base import View

router = APIRouter(tags=["Operations"])


class Health(View):
    status: Literal["ok"] = "ok"


@router.get("/healthz")
async def health() -> Health:
    """The process is alive. Touches nothing else."""
    return Health()


@router.get("/readyz", responses={503: problem_response(Unavailable)})
def readiness(service: TheService) -> Health:
    """The database answers and has the right schema.

    With several processes, their shared folder is usable too.
    The broker is not needed to accept submissions.
    """
    require_current(service.db)
    if service.shared_folder:
        require_folder(service.shared_folder)
    return Health()


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """For Prometheus. It names no bank and no portfolio."""
    return Response(
        generate_latest(request.app.state.metrics.registry),
        media_type=CONTENT_TYPE_LATEST,
    )
