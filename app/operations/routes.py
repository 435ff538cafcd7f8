from typing import Literal

from fastapi import APIRouter

from app.problems import Unavailable
from app.storage.schema import require_current
from app.web.context import TheService
from app.web.fields import View
from app.web.openapi import problem_response

router = APIRouter(tags=["Operations"])


class Health(View):
    status: Literal["ok"] = "ok"


@router.get("/healthz")
async def health() -> Health:
    """The process is alive. Touches nothing else."""
    return Health()


@router.get("/readyz", responses={503: problem_response(Unavailable)})
def readiness(service: TheService) -> Health:
    """The database answers and has the right schema. The broker is not needed to accept submissions."""
    require_current(service.db)
    return Health()
