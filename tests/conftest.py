"""The fixtures that every folder of tests shares."""

import gc
import hashlib
import os
import shutil
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import time_machine
from anyio.from_thread import start_blocking_portal
from fastapi.testclient import TestClient
from threadpoolctl import threadpool_limits

import backtests
from app.service import connect
from app.settings import Settings
from app.storage.schema import migrate
from backtests.light import null
from tailwatch.offline.table_cache import TableFiles
from tests.services import postgresql_database
from tests.world import World

threadpool_limits(1)
gc.set_threshold(50_000)  # as the `tailwatch` command does


@pytest.fixture(autouse=True, scope="session")
def _no_real_settings(tmp_path_factory):
    """A developer's own TAILWATCH_DATABASE_URL must never reach a test."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("TAILWATCH_")]:
            patch.delenv(name)
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


def pytest_collection_finish():
    gc.freeze()  # the service collects garbage before each large file


@pytest.fixture(autouse=True, scope="session")
def _simulate_each_null_table_once(request):
    """Keep the light's tables until their code changes, since each takes a second."""
    sources = sorted(Path(backtests.__file__).parent.rglob("*.py"))
    code = b"".join(map(Path.read_bytes, sources)) + np.__version__.encode()
    version = hashlib.sha256(code).hexdigest()
    files = TableFiles(request.config.rootpath / ".pytest_cache" / "null-tables")
    simulate = null._simulate

    def simulate_once(*arguments):
        key = hashlib.sha256(repr((version, arguments)).encode()).hexdigest()
        table = files.get(key)
        if table is None:
            table = simulate(*arguments).tobytes()
            files.put(key, table)
        return np.frombuffer(table)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(null, "_simulate", simulate_once)
        yield


@pytest.fixture(autouse=True, scope="session")
def _one_event_loop():
    """A test client would otherwise start a loop and its threads for each request."""
    with start_blocking_portal() as portal, pytest.MonkeyPatch.context() as patch:
        patch.setattr(TestClient, "portal", portal)
        yield


@contextmanager
def new_store(kind, folders, copy_of=None):
    """Yield the settings for a new database, which is empty unless it is a copy."""
    if kind == "sqlite":
        folder = folders.mktemp("data")
        if copy_of:
            shutil.copytree(copy_of["data_dir"], folder, dirs_exist_ok=True)
        yield {"data_dir": folder}
    else:
        template = None
        if copy_of:
            template = copy_of["database_url"]
        with postgresql_database(template) as url:
            yield {"database_url": url}


@pytest.fixture(scope="session")
def migrated(tmp_path_factory):
    """Gives the settings of a migrated database of a kind, for tests to copy.

    A copy is much quicker than a migration.
    """
    with ExitStack() as stack:

        @cache
        def template(kind):
            settings = stack.enter_context(new_store(kind, tmp_path_factory))
            with closing(connect(Settings(**settings)).db) as database:
                migrate(database)
            return settings

        yield template


@pytest.fixture
def store_factory(tmp_path_factory):
    """Makes the settings for a new database of a kind, as `new_store` does."""
    with ExitStack() as stack:
        yield lambda kind, copy_of=None: stack.enter_context(
            new_store(kind, tmp_path_factory, copy_of)
        )


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.server)])
def kind_of_store(request):
    return request.param


@pytest.fixture
def store(kind_of_store, store_factory):
    """The settings for an empty database, once for each kind."""
    return store_factory(kind_of_store)


@pytest.fixture
def make_world():
    """Makes a world from settings, and closes its database after the test."""
    with ExitStack() as stack:

        def make(**settings):
            world = World(**settings)
            stack.callback(world.service.db.close)
            return world

        yield make


@pytest.fixture
def world(kind_of_store, store_factory, migrated, make_world):
    """A new world, once on SQLite and once on PostgreSQL."""
    return make_world(**store_factory(kind_of_store, migrated(kind_of_store)))


@pytest.fixture
def make_lite(store_factory, migrated, make_world):
    return lambda: make_world(**store_factory("sqlite", migrated("sqlite")))


@pytest.fixture
def lite(make_lite):
    """A world on SQLite alone, for tests in which the database plays no part."""
    return make_lite()


@pytest.fixture
def set_clock():
    """Moves the clock to noon of a day, from where it runs on."""
    with ExitStack() as stack:
        yield lambda day: stack.enter_context(time_machine.travel(f"{day} 12:00 +0000"))
