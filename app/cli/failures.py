"""How each kind of error ends a command."""

import sys

from pydantic import ValidationError

from app.cli.output import Exit, console, table
from tailwatch.client import Refused, RunFailed, Unreachable
from tailwatch.problems import Fault, Problem, ProblemDocument, Unavailable
from tailwatch.remedies import Voice
from tailwatch.schemas.errors import invalid


def print_problem(problem: ProblemDocument) -> None:
    """Print a refusal on standard error, with tables of its faults and columns.

    The detail holds the first fault and its remedy. It is printed unbroken, so that
    the flags in it can be copied.
    """
    out = console(stderr=True)
    problem = problem.worded(Voice.COMMAND)
    out.print(problem.detail)
    if len(problem.errors) > 1 or any(fault.value for fault in problem.errors):
        faults = map(_fault_row, problem.errors)
        out.print(table(("Row", "Column", "Value", "Fault and remedy"), faults))
    if problem.columns and any(column.field is None for column in problem.columns):
        columns = [
            (column.name, ", ".join(column.sample), column.field, column.proposed)
            for column in problem.columns
        ]
        out.print(table(("Column", "First values", "Read as", "Proposed"), columns))


def _fault_row(fault: Fault) -> tuple[object, ...]:
    """Return the cells of one fault."""
    words = f"{fault.message} {fault.remedy or ''}"
    if fault.portfolio:
        words = f"{fault.portfolio}: {words}"
    return fault.row, fault.column or fault.field, fault.value, words


def _say(message: object, code: Exit) -> Exit:
    """Print the message on standard error, and return the code."""
    print(message, file=sys.stderr)
    return code


def explain(error: Exception) -> Exit | None:
    """Print an expected error, and return its exit code.

    Return None for any other error. That is a bug, which should show its traceback.
    """
    if isinstance(error, Refused):
        print_problem(error.problem)
        return Exit.REFUSED
    if isinstance(error, Problem):
        print_problem(error.document())
        if isinstance(error, Unavailable):
            return Exit.UNAVAILABLE
        return Exit.REFUSED
    if isinstance(error, ValidationError):
        detail = invalid(error.errors()).detail
        return _say(f"A setting or option is wrong. {detail}", Exit.USAGE)
    if isinstance(error, RunFailed):
        return _say(error, Exit.RUN_FAILED)
    if isinstance(error, Unreachable | OSError):
        return _say(error, Exit.UNAVAILABLE)
    return _explain_database(error)


def _explain_database(error: Exception) -> Exit | None:
    """Print what is wrong with the database, and return the exit code.

    Return None for any other error. The imports are here because SQLAlchemy loads
    slowly.
    """
    from sqlalchemy.exc import ArgumentError

    from app.storage.database import OUTAGES, outage_of

    if isinstance(error, ArgumentError):
        return _say(
            "TAILWATCH_DATABASE_URL is not like postgresql://user:password@host/name.",
            Exit.USAGE,
        )
    if isinstance(error, OUTAGES):
        first_line = str(error).splitlines()[0]
        return _say(f"{outage_of(error)}: {first_line}", Exit.UNAVAILABLE)
    return None
