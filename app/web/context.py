"""What a route receives besides its parameters.

The dependencies are async only to spare each request a thread.
"""

from contextvars import ContextVar
from typing import Annotated

from fastapi import Depends, Request

from app.access import Caller
from app.service import Service


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


async def _caller(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


TheService = Annotated[Service, Depends(_service)]
TheCaller = Annotated[Caller, Depends(_caller)]

PREFIX = ContextVar("prefix", default="")  # what a proxy puts in front of our paths
PROBES = ("/healthz", "/readyz", "/metrics")
PORTFOLIO_PATH = "/v1/banks/{bank}/portfolios/{portfolio}"
