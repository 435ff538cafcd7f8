"""The commands, and how each kind of error ends one."""

import sys

import typer
from pydantic import ValidationError
from sqlalchemy.exc import ArgumentError

from app.cli import admin, catalogue, check, demo, evidence, remote, server
from app.cli.output import Exit, print_problem
from app.storage.database import OUTAGES
from app.web.errors import invalid
from tailwatch.client import Refused, RunFailed, Unreachable
from tailwatch.problems import Problem, Unavailable

cli = typer.Typer(
    help="Backtests of banks' market-risk models.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    demo.demo,
    check.check,
    catalogue.methods,
    remote.submit,
    remote.verdicts,
    server.serve,
    server.worker,
    server.scheduler,
    server.migrate,
    evidence.verify,
    evidence.backup,
    evidence.restore,
):
    cli.command()(command)
for name in ("banks", "portfolios", "keys"):
    cli.add_typer(getattr(admin, name), name=name)


def dispatch() -> None:
    try:
        cli()
    except Refused as error:
        print_problem(error.problem)
        sys.exit(Exit.REFUSED)
    except Problem as error:
        print_problem(error.document())
        sys.exit(Exit.UNAVAILABLE if isinstance(error, Unavailable) else Exit.REFUSED)
    except ValidationError as error:
        print(f"A setting or option is wrong. {invalid(error.errors()).detail}", file=sys.stderr)
        sys.exit(Exit.USAGE)
    except ArgumentError:
        print("TAILWATCH_DATABASE_URL is not like postgresql://user:password@host/name.", file=sys.stderr)
        sys.exit(Exit.USAGE)
    except OUTAGES as error:
        print(f"The database is not answering: {str(error).splitlines()[0]}", file=sys.stderr)
        sys.exit(Exit.UNAVAILABLE)
    except RunFailed as error:
        print(error, file=sys.stderr)
        sys.exit(Exit.RUN_FAILED)
    except (Unreachable, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(Exit.UNAVAILABLE)
