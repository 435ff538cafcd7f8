"""An upload in the browser, with a preview that corrects how the file is read.

The file is kept as a draft between the previews, so that it is sent only once.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from fastapi import APIRouter, Request, Response
from sqlalchemy import select
from starlette.concurrency import run_in_threadpool

from app.access import Caller
from app.dashboard.forms import Fields, Visitor, check_form, see_other, with_prefix
from app.dashboard.rendering import link, page
from app.records.portfolios import find_bank
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.submissions import SavedLayout
from app.submissions.drafts import drop_draft, keep_draft, load_draft
from app.submissions.layouts import save_layout, with_layout
from app.submissions.service import receipt_page, submit
from app.submissions.turns import turn_for
from app.web.context import TheService
from app.web.paging import Cursor, Paging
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

# What the preview offers to read a column as, with the most usual first.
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
# A table with a row for each measure shows its measures only in the second round.
PROPOSAL_ROUNDS = 2


class Saving(Body):
    """The name under which the preview's form saves its layout, if any."""

    save_as: LayoutName | None = None


@dataclass(frozen=True)
class Draft:
    """An uploaded file that is kept while its sender previews it."""

    id: str
    bank: str
    content: bytes


@router.get("/submissions")
def submissions_page(
    request: Request,
    bank: BankId,
    service: TheService,
    caller: Visitor,
    cursor: Cursor = None,
) -> Response:
    """Show a bank's submissions, and the form that uploads a file."""
    portfolios = select(Portfolio.id).filter_by(bank=bank).order_by(Portfolio.id)
    layouts = select(SavedLayout.name).filter_by(bank=bank).order_by(SavedLayout.name)
    with service.db.read() as session:
        return page(
            request,
            "submissions.html",
            bank=find_bank(session, caller, bank),
            portfolios=session.scalars(portfolios).all(),
            layouts=session.scalars(layouts).all(),
            receipts=receipt_page(session, bank, Paging(20, cursor)),
        )


@router.post("/submissions")
async def upload(
    request: Request, bank: BankId, caller: Visitor, service: TheService
) -> Response:
    """Take a file from the form on a bank's page of submissions."""
    content, fields = await read_upload(request)
    options = validated(Options, check_form(request, fields))
    return await run_in_threadpool(
        _submit_or_preview, request, service, caller, bank, content, options
    )


def _submit_or_preview(
    request: Request,
    service: Service,
    caller: Caller,
    bank: str,
    content: bytes,
    options: Options,
) -> Response:
    """Submit a file, or preview it if that was asked for or the file is refused."""
    refusal = None
    if not options.dry_run:
        try:
            receipt = submit(service, caller, bank, content, options)
        except (Invalid, Conflict) as problem:
            refusal = problem
        else:
            return see_other(link("banks", bank, "submissions", receipt.id))
    draft = Draft(keep_draft(service, caller, bank, content), bank, content)
    with service.db.read() as session:
        options = with_layout(session, bank, options)
    options, proposed = _with_proposals(service, content, options)
    return _preview(
        request, service, caller, draft, options, refusal, proposed=proposed
    )


def _with_proposals(
    service: Service, content: bytes, options: Options
) -> tuple[Options, set[str]]:
    """Return options that take the reader's proposals, and those columns' names."""
    proposed: set[str] = set()
    for _ in range(PROPOSAL_ROUNDS):
        columns = _columns(service, content, options)
        new = [column for column in columns if column.proposed and not column.given]
        if not new:
            break
        proposed.update(column.name for column in new)
        choices = [f"{column.name}={column.proposed}" for column in new]
        options = options.model_copy(update={"column": options.column + choices})
    return options, proposed


@router.post("/drafts/{draft}")
def review(
    request: Request,
    bank: BankId,
    draft: Line,
    caller: Visitor,
    fields: Fields,
    service: TheService,
) -> Response:
    """Submit a draft as its preview's form says, or preview it again."""
    content = load_draft(service, caller, bank, draft)
    # The fields with a hyphen in their names belong to the table of columns.
    given = {name: value for name, value in fields.items() if value and "-" not in name}
    save_as = validated(Saving, {"save_as": given.pop("save_as", None)}).save_as
    options = validated(Options, given | {"column": _column_choices(fields)})
    refusal = None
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
    kept = Draft(draft, bank, content)
    return _preview(request, service, caller, kept, options, refusal, save_as=save_as)


def _column_choices(fields: Mapping[str, str]) -> list[str]:
    """Return the table of columns as "HEADER=FIELD" or "HEADER=PORTFOLIO:FIELD".

    A column that is left as the reader found it needs no choice, and gets none.
    """
    choices = []
    for number, header in with_prefix(fields, "name-").items():
        field = fields.get(f"field-{number}", "")
        owner = fields.get(f"owner-{number}", "")
        found = fields.get(f"found-{number}", "")
        target = field
        if owner and field not in ROLES:
            target = f"{owner}:{field}"
        if field and target != found:
            choices.append(f"{header}={target}")
    return choices


def _columns(service: Service, content: bytes, options: Options) -> list[ColumnView]:
    """Return the file's columns, each with what it is read as or might be."""
    with turn_for(content):
        return survey(content, options, service.settings)


def _preview(
    request: Request,
    service: Service,
    caller: Caller,
    draft: Draft,
    options: Options,
    refusal: Problem | None,
    proposed: Collection[str] = (),
    save_as: str | None = None,
) -> Response:
    """Return the preview of a draft, from a dry run of its submission.

    The dry run registers and restates freely, so that the page can show what that
    would mean. `refusal` is why a real submission has just failed, if one has.
    """
    trial = options.model_copy(
        update={
            "dry_run": True,
            "register_new": True,
            "reason": options.reason or "A preview",
        }
    )
    receipt = None
    problem = None
    try:
        receipt = submit(service, caller, draft.bank, draft.content, trial)
    except Invalid as error:
        problem = error.document().worded(Voice.FORM)
    status = 200
    worded_refusal = None
    if refusal:
        status = refusal.status
        worded_refusal = refusal.document().worded(Voice.FORM)
    return page(
        request,
        "preview.html",
        status,
        bank=draft.bank,
        draft=draft.id,
        options=options,
        columns=_columns(service, draft.content, options),
        offered=OFFERED,
        receipt=receipt,
        problem=problem,
        refusal=worded_refusal,
        proposed=proposed,
        save_as=save_as,
    )
