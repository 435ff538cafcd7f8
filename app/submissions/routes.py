"""The routes that take a submission, and read its receipt and its original file."""

from typing import Annotated

from fastapi import APIRouter, Header, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from app.records.portfolios import find_bank
from app.records.submissions import find_submission
from app.submissions.downloads import record_download
from app.submissions.refusals import submit_or_record_refusal
from app.submissions.service import find_receipt, load_original, receipt_page
from app.web.context import TheCaller, TheService
from app.web.openapi import REF
from app.web.paging import Page, Pages
from app.web.uploads import read_upload
from tailwatch.schemas.base import BankId, Line
from tailwatch.schemas.errors import validated
from tailwatch.schemas.submissions import Options, Receipt

router = APIRouter(prefix="/v1/banks/{bank}/submissions", tags=["Submissions"])

BINARY = {"schema": {"type": "string", "format": "binary"}}
BODIES = {
    "application/json": {"schema": {"$ref": REF.format(model="JsonSubmission")}},
    "text/csv": {
        "schema": {"type": "string"},
        "example": (
            "portfolio,date,pnl,var_99,es_97.5,pit\n"
            "equities,2024-12-31,-412,1200,1260,0.83\n"
        ),
    },
    "application/octet-stream": BINARY,
    "multipart/form-data": {
        "schema": {
            "type": "object",
            "properties": {"file": BINARY["schema"]},
            "required": ["file"],
        }
    },
}


@router.post(
    "",
    status_code=202,
    responses={200: {"model": Receipt, "description": "A dry run"}},
    openapi_extra={"requestBody": {"required": True, "content": BODIES}},
)
async def create_submission(
    bank: BankId,
    options: Annotated[Options, Query()],
    request: Request,
    response: Response,
    service: TheService,
    caller: TheCaller,
    idempotency_key: Annotated[
        Line | None, Header(description="A repeat gets the first receipt again")
    ] = None,
) -> Receipt:
    """Send days for one portfolio or many. The submission is taken whole or not at all.

    The body is JSON, CSV, xlsx, xls, ods or Parquet. It may be plain, gzipped or
    zipped, and may come by itself or as the one file of a form. Its format is told from
    its bytes.
    """
    content, fields, charset = await read_upload(request)
    if options.file_name:
        fields.pop("file_name", None)
    options = validated(Options, options.model_dump(exclude_unset=True) | fields)
    options = options.with_charset(charset)
    receipt = await run_in_threadpool(
        submit_or_record_refusal,
        service,
        caller,
        bank,
        content,
        options,
        idempotency_key,
    )
    if receipt.dry_run:
        response.status_code = 200
    else:
        response.headers["Location"] = f"/v1/banks/{bank}/submissions/{receipt.id}"
    return receipt


@router.get("")
def list_submissions(
    bank: BankId, paging: Pages, service: TheService, caller: TheCaller
) -> Page[Receipt]:
    """List the receipts of a bank's files and withdrawals, newest first."""
    with service.db.read() as session:
        find_bank(session, caller, bank)
        return receipt_page(session, bank, paging)


@router.get("/{id}")
def read_receipt(
    bank: BankId, id: Line, service: TheService, caller: TheCaller
) -> Receipt:
    """Return the receipt of a submission or a withdrawal."""
    with service.db.read() as session:
        return find_receipt(session, caller, bank, id)


@router.get(
    "/{id}/original",
    response_class=Response,
    responses={200: {"content": {"application/octet-stream": BINARY}}},
)
def read_original(
    bank: BankId, id: Line, request: Request, service: TheService, caller: TheCaller
) -> Response:
    """Download a submission's file, byte for byte as it was sent.

    The audit trail records each key's first download of a file on each day.
    """
    with service.db.read() as session:
        submission = find_submission(session, caller, bank, id)
        content = load_original(session, submission)
    if request.scope["sent_method"] != "HEAD":
        record_download(service, caller, submission)
    headers = {
        "Content-Disposition": f'attachment; filename="submission-{submission.id}"',
        "X-Content-Type-Options": "nosniff",
    }
    return Response(content, headers=headers, media_type="application/octet-stream")
