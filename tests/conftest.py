import gc
import os
from contextlib import ExitStack

import pytest
import time_machine
from threadpoolctl import threadpool_limits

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


@pytest.fixture
def store_factory(tmp_path_factory):
    """Makes the settings for an empty database of a kind."""
    with ExitStack() as stack:

        def make(kind):
            if kind == "sqlite":
                return {"data_dir": tmp_path_factory.mktemp("data")}
            return {"database_url": stack.enter_context(postgresql_database())}

        yield make


@pytest.fixture(params=["sqlite", "postgresql"])
def store(request, store_factory):
    return store_factory(request.param)


@pytest.fixture
def make_world():
    with ExitStack() as stack:

        def make(**settings):
            world = World(**settings)
            stack.callback(world.service.db.close)
            return world

        yield make


@pytest.fixture
def world(store, make_world):
    return make_world(**store)


@pytest.fixture
def lite(tmp_path, make_world):
    """A world on SQLite alone, for tests in which the database plays no part."""
    return make_world(data_dir=tmp_path / "lite")


@pytest.fixture
def set_clock():
    """Moves the clock to noon of a day, from where it runs on."""
    with ExitStack() as stack:
        yield lambda day: stack.enter_context(time_machine.travel(f"{day} 12:00 +0000"))
