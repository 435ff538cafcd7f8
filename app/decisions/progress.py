"""Streams a dry run as lines of JSON: its progress, and then its answer."""

import json
import re
import time
from collections.abc import Generator, Iterator
from contextlib import closing

from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from app.decisions.deciding import Trial
from app.web.errors import problem_of
from tailwatch.schemas.protocol import NDJSON, Progress

SECONDS_BETWEEN_LINES = 0.1

_UNWANTED = re.compile(r"q=0(\.0*)?")


def asks_for_progress(accept: str) -> bool:
    """Return whether an Accept header names the stream. A wildcard does not."""
    for entry in accept.lower().split(","):
        media_type, *parameters = [part.strip() for part in entry.split(";")]
        if media_type == NDJSON:
            return not any(map(_UNWANTED.fullmatch, parameters))
    return False


class ProgressStream(StreamingResponse):
    """The answer to a dry run, which is worked out while it is sent."""

    def __init__(self, trial: Trial) -> None:
        self._lines = _lines(trial)
        # The second header tells nginx to pass each line on at once.
        headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
        super().__init__(self._lines, headers=headers, media_type=NDJSON)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Send the lines, and release the trial's session even if the caller leaves.

        Starlette only stops asking for lines, which would leave the session open.
        """
        with closing(self._lines):
            await super().__call__(scope, receive, send)


def _lines(trial: Trial) -> Generator[str, None, None]:
    """Yield lines of `progress`, and then one with the `answer` or a `problem`.

    The status has been sent by then, so an error can only be told in a line.
    """
    try:
        yield from _progress_lines(trial)
        answer = trial.draft.preview_answer(trial.preview())
        last_line = _line("answer", answer.model_dump(mode="json"))
    except Exception as error:
        problem = problem_of(error).document()
        last_line = _line("problem", problem.model_dump(exclude_none=True))
    yield last_line


def _progress_lines(trial: Trial) -> Iterator[str]:
    """Work out the effects. Yield a line at the first and last step, and in between."""
    next_line_at = time.monotonic()
    with closing(trial.steps()) as steps:
        for step in steps:
            if time.monotonic() >= next_line_at or step.done == step.total:
                next_line_at = time.monotonic() + SECONDS_BETWEEN_LINES
                progress = Progress(done=step.done, total=step.total)
                yield _line("progress", progress.model_dump())


def _line(name: str, document: object) -> str:
    """Return one line of the stream. It is ASCII, so only its end breaks the line."""
    return json.dumps({name: document}) + "\n"
