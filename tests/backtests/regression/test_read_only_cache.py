"""Compiled code on a file system that cannot be written."""

import errno
import runpy
import sys
import tempfile

import pytest

from backtests.regression.compiled import compiled


@pytest.fixture(params=["beside the package", "home"])
def load(request, tmp_path, monkeypatch):
    """Compiles or loads a function afresh, as a new process would."""
    source = tmp_path / "doubling.py"
    source.write_text("def double(x):\n    return 2 * x\n")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    if request.param == "home":
        (tmp_path / "__pycache__").touch()  # no folder can be made in its place
    monkeypatch.setitem(sys.modules, "doubling", sys.modules["builtins"])
    return lambda: compiled(runpy.run_path(str(source), run_name="doubling")["double"])


def forbid_writing(monkeypatch):
    """Fail numba's trial of a folder. File modes would not stop root."""

    def refuse(**_):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)


def test_a_warmed_cache_is_used_when_it_cannot_be_written(load, monkeypatch):
    load()(1.0)
    forbid_writing(monkeypatch)
    double = load()
    assert double(2.0) == 4.0
    assert double.stats.cache_hits.total() == 1


def test_what_a_read_only_cache_lacks_is_compiled(load, monkeypatch, tmp_path):
    load()(1.0)
    forbid_writing(monkeypatch)
    assert load()(3) == 6
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


def test_no_cache_is_needed(load, monkeypatch):
    forbid_writing(monkeypatch)
    assert load()(2.0) == 4.0
