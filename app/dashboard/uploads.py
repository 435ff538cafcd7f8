"""An upload in the browser: a preview in which the sender corrects how the file is read, then submits."""

from collections.abc import Collection, Mapping

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from app.access import Caller
from app.dashboard.forms import Fields, Visitor, check_form, see_other
from app.dashboard.rendering import link, page
from app.service import Service
from app.submissions.drafts import drop_draft, keep_draft, load_draft
from app.submissions.layouts import save_layout, with_layout
from app.submissions.service import submit
from app.submissions.turns import turn_for
from app.web.context import TheService
from app.web.uploads import read_upload
from tailwatch.days.fields import SCALARS
from tailwatch.problems import ColumnView, Conflict, Invalid, Problem
from tailwatch.reading.files import survey
from tailwatch.remedies import Voice
from tailwatch.schemas.base import BankId, Body, LayoutName, Line
from tailwatch.schemas.errors import validated
from tailwatch.schemas.layouts import LOSS_FIELDS, ROLES
from tailwatch.schemas.submissions import Options

router = APIRouter(prefix="/banks/{bank}", include_in_schema=False)

OFFERED = [
    *ROLES[:2],
    *SCALARS[:3],
    *LOSS_FIELDS,
    "var_99",
    "var_97.5",
    "var_95",
    "es_97.5",
    "es_99",
    *SCALARS[3:],
    *ROLES[2:],
]
PROPOSAL_ROUNDS = (
    2  # a table with a row for each measure shows its measures only in the second
)


class Saving(Body):
    save_as: LayoutName | None = None


@router.post("/submissions")
async def upload(
    request: Request, bank: BankId, caller: Visitor, service: TheService
) -> Response:
    content, fields = await read_upload(request)
    options = validated(Options, check_form(request, fields))
    return await run_in_threadpool(
        _take, request, service, caller, bank, content, options
    )


def _take(
    request: Request,
    service: Service,
    caller: Caller,
    bank: str,
    content: bytes,
    options: Options,
) -> Response:
    refusal = None
    if not options.dry_run:
        try:
            return see_other(
                link(
                    "banks",
                    bank,
                    "submissions",
                    submit(service, caller, bank, content, options).id,
                )
            )
        except (Invalid, Conflict) as problem:
            refusal = problem
    draft = keep_draft(service, caller, bank, content)
    with service.db.read() as session:
        options = with_layout(session, bank, options)
    proposed: set[str] = set()
    for _ in range(PROPOSAL_ROUNDS):
        new = [
            column
            for column in _columns(service, content, options)
            if column.proposed and not column.given
        ]
        if not new:
            break
        proposed |= {column.name for column in new}
        options = options.model_copy(
            update={"column": options.column + [f"{c.name}={c.proposed}" for c in new]}
        )
    return _preview(
        request,
        service,
        caller,
        bank,
        draft,
        content,
        options,
        refusal,
        proposed=proposed,
    )


@router.post("/drafts/{draft}")
def review(
    request: Request,
    bank: BankId,
    draft: Line,
    caller: Visitor,
    fields: Fields,
    service: TheService,
) -> Response:
    content, refusal = load_draft(service, caller, bank, draft), None
    given = {name: value for name, value in fields.items() if value and "-" not in name}
    save_as = validated(Saving, {"save_as": given.pop("save_as", None)}).save_as
    options = validated(Options, given | {"column": _wishes(fields)})
    if not options.dry_run:
        try:
            receipt = submit(
                service,
                caller,
                bank,
                content,
                options,
                idempotency_key=f"upload {draft}",
            )
        except (Invalid, Conflict) as problem:
            refusal = problem
        else:
            if save_as:
                with service.db.write() as session:
                    save_layout(session, caller, bank, save_as, options)
            drop_draft(service, draft)
            return see_other(link("banks", bank, "submissions", receipt.id))
    return _preview(
        request,
        service,
        caller,
        bank,
        draft,
        content,
        options,
        refusal,
        save_as=save_as,
    )


def _wishes(fields: Mapping[str, str]) -> list[str]:
    """From the table of columns. One that is left as the reader found it needs no wish."""
    wishes = []
    for number in (
        name.removeprefix("name-") for name in fields if name.startswith("name-")
    ):
        name, field, owner, found = (
            fields.get(f"{part}-{number}", "")
            for part in ("name", "field", "owner", "found")
        )
        target = f"{owner}:{field}" if owner and field not in ROLES else field
        if field and target != found:
            wishes.append(f"{name}={target}")
    return wishes


def _columns(service: Service, content: bytes, options: Options) -> list[ColumnView]:
    with turn_for(content):
        return survey(content, options, service.settings)


def _preview(
    request: Request,
    service: Service,
    caller: Caller,
    bank: str,
    draft: str,
    content: bytes,
    options: Options,
    refusal: Problem | None,
    proposed: Collection[str] = (),
    save_as: str | None = None,
) -> Response:
    """The dry run registers and restates freely, so that the page can show what that would mean."""
    trial = {
        "dry_run": True,
        "register_new": True,
        "reason": options.reason or "A preview",
    }
    receipt = problem = None
    try:
        receipt = submit(
            service, caller, bank, content, options.model_copy(update=trial)
        )
    except Invalid as error:
        problem = error.document().worded(Voice.FORM)
    return page(
        request,
        "preview.html",
        refusal.status if refusal else 200,
        bank=bank,
        draft=draft,
        options=options,
        columns=_columns(service, content, options),
        offered=OFFERED,
        receipt=receipt,
        problem=problem,
        refusal=refusal and refusal.document().worded(Voice.FORM),
        proposed=proposed,
        save_as=save_as,
    )
