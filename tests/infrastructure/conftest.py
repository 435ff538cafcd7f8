import subprocess

import pytest

from benchmarks.processes import TAILWATCH, environment
from benchmarks.stack import own_stack
from tests.services import need_server_programs


@pytest.fixture(scope="module")
def stack():
    """A PostgreSQL and a Redis that belong to this module's tests alone."""
    need_server_programs()
    with own_stack() as started:
        started.start_servers()
        yield started


@pytest.fixture
def command(tmp_path):
    """Runs the `tailwatch` command in its own process, with the given settings."""

    def run(*arguments, **settings):
        return subprocess.run(
            [TAILWATCH, *arguments],
            env=environment(settings),
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=120,
        )

    return run
