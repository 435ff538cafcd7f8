"""Two ways to run the `tailwatch` command."""

import subprocess

from typer.testing import CliRunner

from app.cli.commands import cli
from benchmarks.processes import TAILWATCH, environment


def tailwatch(*arguments, cwd=None, **settings):
    """In a process of its own, as a user would."""
    return subprocess.run(
        [TAILWATCH, *map(str, arguments)],
        env=environment(settings),
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=400,
    )


def in_this_process(*arguments):
    """Seconds quicker, where the command's start is beside the point."""
    return CliRunner().invoke(cli, list(map(str, arguments)))
