"""How each kind of error ends a command."""

import sys

from pydantic import ValidationError

from app.cli.output import Exit, console, table
from tailwatch.client import Refused, RunFailed, Unreachable
from tailwatch.problems import Problem, ProblemDocument, Unavailable
from tailwatch.remedies import Voice
from tailwatch.schemas.errors import invalid


def print_problem(problem: ProblemDocument) -> None:
    """The detail holds the first fault and its remedy, unbroken, so that the flags can be copied."""
    errors, problem = console(stderr=True), problem.worded(Voice.COMMAND)
    errors.print(problem.detail)
    if len(problem.errors) > 1 or any(fault.value for fault in problem.errors):
        rows = [
            (
                f.row,
                f.column or f.field,
                f.value,
                f"{f.portfolio}: " * bool(f.portfolio)
                + f"{f.message} {f.remedy or ''}",
            )
            for f in problem.errors
        ]
        errors.print(table(("Row", "Column", "Value", "Fault and remedy"), rows))
    if problem.columns and any(column.field is None for column in problem.columns):
        columns = [
            (c.name, ", ".join(c.sample), c.field, c.proposed) for c in problem.columns
        ]
        errors.print(table(("Column", "First values", "Read as", "Proposed"), columns))


def _say(message: object, code: Exit) -> Exit:
    print(message, file=sys.stderr)
    return code


def explain(error: Exception) -> Exit | None:
    """Print the error, and give its exit code. None if it is a bug, which should show its traceback."""
    if isinstance(error, Refused | Problem):
        print_problem(error.problem if isinstance(error, Refused) else error.document())
        return Exit.UNAVAILABLE if isinstance(error, Unavailable) else Exit.REFUSED
    if isinstance(error, ValidationError):
        return _say(
            f"A setting or option is wrong. {invalid(error.errors()).detail}",
            Exit.USAGE,
        )
    if isinstance(error, RunFailed):
        return _say(error, Exit.RUN_FAILED)
    if isinstance(error, Unreachable | OSError):
        return _say(error, Exit.UNAVAILABLE)
    return _explain_database(error)


def _explain_database(error: Exception) -> Exit | None:
    from sqlalchemy.exc import ArgumentError

    from app.storage.database import OUTAGES, outage_of

    if isinstance(error, ArgumentError):
        return _say(
            "TAILWATCH_DATABASE_URL is not like postgresql://user:password@host/name.",
            Exit.USAGE,
        )
    if isinstance(error, OUTAGES):
        return _say(
            f"{outage_of(error)}: {str(error).splitlines()[0]}", Exit.UNAVAILABLE
        )
    return None
