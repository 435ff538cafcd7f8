"""Sends requests to the service, and repeats those that are safe to repeat."""

import json
import re
import sys
import time
import traceback
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping
from http import HTTPStatus
from typing import Any, Self
from urllib.parse import quote, unquote

import httpx

from tailwatch.client.answers import read_answer, read_problem
from tailwatch.client.errors import Refused, UnknownParameterWarning, Unreachable
from tailwatch.problems import Invalid
from tailwatch.schemas.keys import Identity
from tailwatch.schemas.protocol import (
    DECISION_CHANGED,
    NDJSON,
    UNKNOWN_PARAMETERS,
    Feature,
    Progress,
)

OnProgress = Callable[[Progress], object]

# The answers of a service that is busy or away, and may do better in a moment.
_TRY_AGAIN = (
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.BAD_GATEWAY,
    HTTPStatus.SERVICE_UNAVAILABLE,
    HTTPStatus.GATEWAY_TIMEOUT,
)
# The answers to a PUT whose `preview` or If-Match no longer fits what is stored.
_OUTDATED = (HTTPStatus.CONFLICT, HTTPStatus.PRECONDITION_FAILED)
# Every version honours this route's Idempotency-Key, and a `dry_run` in its query.
_SUBMISSIONS = re.compile(r"/v1/banks/[^/]+/submissions$")
# On every version, a repeat of these POSTs gives the same run.
_RUNS = re.compile(r"/v1/(group-runs|.+/runs|runs/[^/]+/cancel)$")
# The options that httpx takes when it sends a request, and not when it builds one.
_SENDING = {"auth", "follow_redirects"}


def route(*parts: str) -> str:
    """Return a route's path under /v1, with each part quoted."""
    return "/v1/" + "/".join(quote(part, safe="") for part in parts)


def only_if(if_match: str | None) -> dict[str, str]:
    """Return the headers that tie a PUT to an `etag`, if there is one."""
    if if_match is None:
        return {}
    return {"If-Match": if_match}


class Connection:
    """The part of a `Client` that knows HTTP, and what the service honours."""

    def __init__(
        self,
        url: str,
        key: str,
        *,
        retries: int = 6,
        pause: float = 0.25,
        timeout: float = 120,
    ) -> None:
        self._http = httpx.Client(
            base_url=url, headers={"Authorization": f"Bearer {key}"}, timeout=timeout
        )
        self._retries = retries
        self._pause = pause
        self._features: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections to the service."""
        self._http.close()

    def me(self) -> Identity:
        """Return the role and the bank of this key, and the service's features."""
        identity = read_answer(Identity, self.request("GET", route("me")).json())
        self._features = identity.features
        return identity

    def supports(self, feature: Feature) -> bool:
        """Return whether the service has a feature.

        Only a yes is remembered, since the service may be upgraded at any time.
        """
        return feature in self._features or feature in self.me().features

    def request(
        self, method: str, path: str, *, repeatable: bool = True, **options: Any
    ) -> httpx.Response:
        """Send a request to any route, and return its successful response.

        `options` are those of httpx. Query parameters that are None are left out.

        A POST gets an Idempotency-Key unless it has one, and is `repeatable` only if
        the service honours that. A request that is not `repeatable` is retried only
        if it certainly had no effect.
        """
        method = method.upper()
        params = options.pop("params", {})
        given = {name: value for name, value in params.items() if value is not None}
        sending = {name: options.pop(name) for name in options.keys() & _SENDING}
        request = self._http.build_request(
            method, path, params=given or None, **options
        )
        if method not in ("GET", "HEAD"):
            self._refuse_what_would_be_ignored(request)
        if method == "POST":
            request.headers.setdefault("Idempotency-Key", uuid.uuid4().hex)
            # Ask first: after a failure, an upgraded service might be answering.
            repeatable = repeatable and self._may_repeat_post(request)
        return self._send(request, repeatable, **sending)

    def try_out(
        self,
        method: str,
        path: str,
        body: Mapping[str, Any],
        headers: Mapping[str, str],
        on_progress: OnProgress | None,
    ) -> httpx.Response:
        """Send the dry run of a decision, and return its successful response.

        It changes nothing, so it is repeated freely and needs no Idempotency-Key.
        """
        request = self._http.build_request(
            method, path, json={**body, "dry_run": True}, headers=headers
        )
        if on_progress:
            request.headers["Accept"] = f"{NDJSON}, application/json"
        self._refuse_what_would_be_ignored(request)
        return self._send(request, True, on_progress)

    def items(self, path: str, **params: Any) -> Iterator[dict[str, Any]]:
        """Yield every item of a list, page after page."""
        cursor = None
        while True:
            query = {"limit": 1000, **params, "cursor": cursor}
            page = self.request("GET", path, params=query).json()
            yield from page["items"]
            cursor = page["next"]
            if cursor is None:
                return

    def _may_repeat_post(self, request: httpx.Request) -> bool:
        """Return whether a retry of a POST is wanted, and would not act twice."""
        path = request.url.path
        if _SUBMISSIONS.search(path) or _RUNS.search(path):
            return True
        return self._retries > 0 and self.supports(Feature.IDEMPOTENCY_KEY)

    def _refuse_what_would_be_ignored(self, request: httpx.Request) -> None:
        """Raise an error if the service might act without a safeguard that was asked.

        Every version refuses a field of the body that it does not know. It ignores a
        query parameter or a header that it does not know.
        """
        params = request.url.params
        is_dry_run = params.get("dry_run", "false") != "false"
        is_submission = _SUBMISSIONS.search(request.url.path)
        if "preview" in params or (is_dry_run and not is_submission):
            raise ValueError(
                "Send `dry_run` and `preview` in the body. In the query, a service "
                "might ignore them and make the change."
            )
        if "If-Match" in request.headers and not self.supports(Feature.IF_MATCH):
            problem = Invalid(
                "This service would ignore `if_match`, so nothing was sent. "
                "Upgrade the service, or leave `if_match` out."
            )
            raise Refused(problem.document())

    def _send(
        self,
        request: httpx.Request,
        repeatable: bool,
        on_progress: OnProgress | None = None,
        **options: Any,
    ) -> httpx.Response:
        """Send a request until it succeeds, is refused, or may not be sent again."""
        may_have_acted = False
        for attempt in range(self._retries + 1):
            if attempt > 0:
                time.sleep(self._pause * 2 ** (attempt - 1))
            try:
                response = self._exchange(request, on_progress, options)
            except httpx.TransportError as error:
                trouble = str(error) or type(error).__name__
                had_no_effect = isinstance(error, httpx.ConnectError)
            else:
                if may_have_acted and request.method == "PUT":
                    _doubt_repeated_put(response)
                if response.is_success:
                    return response
                problem = read_problem(response)
                if response.status_code not in _TRY_AGAIN:
                    raise Refused(problem)
                trouble = problem.detail
                had_no_effect = response.status_code == HTTPStatus.TOO_MANY_REQUESTS
            may_have_acted = may_have_acted or not had_no_effect
            if may_have_acted and not repeatable:
                break
        address = self._http.base_url.netloc.decode()
        raise Unreachable(f"No answer from {address}: {trouble}")

    def _exchange(
        self,
        request: httpx.Request,
        on_progress: OnProgress | None,
        options: Mapping[str, Any],
    ) -> httpx.Response:
        """Send a request once, and return its whole response."""
        response = self._http.send(request, stream=True, **options)
        try:
            _warn_of_unknown_parameters(request, response)
            is_stream = response.headers.get("content-type", "").startswith(NDJSON)
            if is_stream and on_progress:
                return _follow(response, on_progress)
            response.read()
            return response
        finally:
            response.close()


def _warn_of_unknown_parameters(
    request: httpx.Request, response: httpx.Response
) -> None:
    """Warn if the service says that it does not know some parameters of the query."""
    names = response.headers.get(UNKNOWN_PARAMETERS)
    if names:
        warnings.warn(
            f"{request.url.path} does not take these parameters: {unquote(names)!r}. "
            "Check their spelling, since the answer may not be the one that you meant.",
            UnknownParameterWarning,
            stacklevel=_first_level_outside_the_client(),
        )


def _first_level_outside_the_client() -> int:
    """Return the `stacklevel` at which a warning points at the program's own line."""
    for level, (frame, _) in enumerate(traceback.walk_stack(sys._getframe(1)), start=1):
        if not frame.f_globals.get("__name__", "").startswith("tailwatch.client."):
            return level
    return 1


def _follow(stream: httpx.Response, on_progress: OnProgress) -> httpx.Response:
    """Pass on a stream's progress, and return its last line as an ordinary response."""
    for text in stream.iter_lines():
        try:
            line = json.loads(text)
        except ValueError:  # it was cut short
            break
        if "progress" in line:
            on_progress(read_answer(Progress, line["progress"]))
        elif "answer" in line:
            return httpx.Response(HTTPStatus.OK, json=line["answer"])
        elif "problem" in line:
            return httpx.Response(line["problem"]["status"], json=line["problem"])
    raise httpx.ReadError("The preview ended before its answer.")


def _doubt_repeated_put(response: httpx.Response) -> None:
    """Keep the answer to a repeated PUT from claiming that nothing was changed.

    An earlier attempt, whose answer was lost, may have made the change.
    """
    if response.status_code in _OUTDATED:
        raise Unreachable(
            "The first answer was lost, and the settings have changed since, perhaps "
            "by this very request. Read them to see."
        )
    if response.headers.get(DECISION_CHANGED) == "false":
        del response.headers[DECISION_CHANGED]
