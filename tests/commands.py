"""Two ways to run the `tailwatch` command."""

import subprocess

from typer.testing import CliRunner

from app.cli.commands import cli
from benchmarks.processes import TAILWATCH, environment


def tailwatch(*arguments, cwd=None, **settings):
    """Run the command in a process of its own, as a user would.

    Each of `settings` becomes a TAILWATCH_ variable of its environment.
    """
    return subprocess.run(
        [TAILWATCH, *map(str, arguments)],
        env=environment(settings),
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=400,
    )


def in_this_process(*arguments):
    """Run the command in this process, and return its result.

    This is seconds quicker, where the command's start is beside the point.
    """
    return CliRunner().invoke(cli, list(map(str, arguments)))
