"""Assembles the FastAPI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import Depends, FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi.staticfiles import StaticFiles

from app.api import health_routes
from app.api.compression import Compression
from app.api.etags import Etags
from app.api.front import Front
from app.api.gate import Gate
from app.api.metrics import Metrics
from app.api.observer import Observer
from app.api.unknown_parameters import UnknownParameters
from app.banks import routes as banks
from app.cases import portfolio_routes as portfolio_case_routes
from app.cases import routes as case_routes
from app.dashboard import (
    actions,
    administration,
    bank_settings,
    cases,
    dated_settings,
    pages,
    portfolio_settings,
    previews,
    receipts,
    record,
    run_pages,
    signing_in,
    single_sign_on,
    upload_previews,
    uploads,
)
from app.dashboard import banks as bank_pages
from app.dashboard import layouts as layout_pages
from app.dashboard import model_changes as model_change_forms
from app.dashboard import proposals as proposal_pages
from app.dashboard import rulings as ruling_pages
from app.dashboard import supervision as supervision_pages
from app.dashboard import users as user_pages
from app.dashboard import webhooks as webhook_pages
from app.dashboard.errors import error_page
from app.dashboard.rendering import STATIC_PACKAGES
from app.decisions import policy_routes, proposal_routes
from app.decisions import routes as decisions
from app.decisions.deciding import AwaitsApproval
from app.decisions.requests import proposed_response
from app.events import routes as events
from app.exports import bulk_routes, review_routes
from app.exports import routes as exports
from app.jobs.background import background
from app.keys import routes as keys
from app.methods import routes as methods
from app.observations import routes as observations
from app.portfolios import model_routes
from app.portfolios import routes as portfolios
from app.runs import routes as runs
from app.service import Service
from app.submissions import layout_routes, refusal_routes, withdrawal_routes
from app.submissions import routes as submissions
from app.supervision import routes as supervision
from app.timeline import routes as timeline
from app.users import routes as users
from app.verdicts import routes as verdicts
from app.web.dry_runs import refuse_unread_safeguards
from app.web.errors import install_handlers
from app.web.openapi import complete_openapi
from app.webhooks import routes as webhooks
from app.webhooks.background import delivering
from tailwatch.schemas.four_eyes import Proposed
from tailwatch.schemas.protocol import DECISION_CHANGED, PENDING, UNKNOWN_PARAMETERS
from tailwatch.schemas.submissions import JsonSubmission

FEATURES = (
    health_routes,
    verdicts,
    submissions,
    layout_routes,
    refusal_routes,
    withdrawal_routes,
    runs,
    portfolio_case_routes,
    case_routes,
    supervision,
    decisions,
    observations,
    events,
    webhooks,
    portfolios,
    model_routes,
    banks,
    keys,
    users,
    policy_routes,
    proposal_routes,
    methods,
    exports,
    review_routes,
    bulk_routes,
    timeline,
    signing_in,
    single_sign_on,
    supervision_pages,
    bank_pages,
    pages,
    cases,
    administration,
    user_pages,
    actions,
    receipts,
    run_pages,
    record,
    portfolio_settings,
    model_change_forms,
    bank_settings,
    dated_settings,
    ruling_pages,
    previews,
    proposal_pages,
    uploads,
    upload_previews,
    layout_pages,
    webhook_pages,
)
DESCRIPTION = """
Banks send each day's P&L with their VaR, Expected Shortfall and PIT forecasts.
Tailwatch stores them, backtests them in the background, and serves traffic-light
verdicts by portfolio and period.

Send your key as `Authorization: Bearer <key>`. Errors are RFC 9457 problem
documents.
"""


def create_app(service: Service) -> FastAPI:
    """Return the application that serves the API and the dashboard for a service.

    The service's background work runs for as long as the application does.
    """

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with background(service), delivering(service):
            yield

    root_path = service.settings.root_path
    servers = None
    if root_path:
        servers = [{"url": root_path}]
    app = FastAPI(
        title="Tailwatch",
        version=version("tailwatch"),
        description=DESCRIPTION,
        lifespan=lifespan,
        servers=servers,
        dependencies=[Depends(refuse_unread_safeguards)],
        docs_url=None,  # the stock pages load from a CDN
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    for feature in FEATURES:
        app.include_router(feature.router)
    app.mount("/static", StaticFiles(packages=STATIC_PACKAGES))
    install_handlers(app, error_page)
    app.exception_handler(AwaitsApproval)(proposed_response)
    _add_middleware(app, service)
    complete_openapi(app, JsonSubmission, Proposed)
    return app


def _add_middleware(app: FastAPI, service: Service) -> None:
    """Wrap the routes. A request meets the last of these first."""
    app.add_middleware(Etags)
    # This is inside the gate, so that the stored reply to a POST has its header.
    app.add_middleware(UnknownParameters)
    app.add_middleware(Gate, service=service, error_page=error_page)
    app.add_middleware(Compression)
    origins = service.settings.cors_origins.replace(",", " ").split()
    if origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=["GET", "HEAD", "POST", "PUT", "DELETE"],
            allow_headers=[
                "Authorization",
                "Content-Type",
                "Idempotency-Key",
                "If-Match",
                "If-None-Match",
            ],
            expose_headers=[
                "ETag",
                "Location",
                "Retry-After",
                "X-Request-ID",
                "Idempotent-Replayed",
                DECISION_CHANGED,
                UNKNOWN_PARAMETERS,
                PENDING,
            ],
        )
    app.state.metrics = Metrics(service)
    app.add_middleware(Observer, metrics=app.state.metrics)
    app.add_middleware(Front, prefix=service.settings.root_path)
