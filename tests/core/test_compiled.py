"""Kernels where files cannot be written. Root may write anything, so the refusal is staged."""

import errno
import importlib.util
import sys
import tempfile

import numba
import pytest

SOURCE = "from solver_core.compiled import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Import a kernel afresh, call it, and say whether it came from a cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "shipped"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "own"))
    (tmp_path / "doubling.py").write_text(SOURCE)

    def run():
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "doubling.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        assert module.double(21) == 42
        return bool(module.double.stats.cache_hits)

    return run


def forbid_writing(monkeypatch, *, but=None):
    allowed = tempfile.TemporaryFile

    def refuse(dir):
        if but is None or not dir.startswith(str(but)):
            raise OSError(errno.EROFS, "Read-only file system")
        return allowed(dir=dir)

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)


def test_a_cache_is_read_where_nothing_can_be_written(load, monkeypatch):
    assert not load()
    forbid_writing(monkeypatch)
    assert load()


def test_with_no_cache_at_all_kernels_are_compiled(load, monkeypatch):
    forbid_writing(monkeypatch)
    assert [load(), load()] == [False, False]


def test_what_a_read_only_cache_lacks_is_kept_in_the_users_own(load, monkeypatch, tmp_path):
    forbid_writing(monkeypatch, but=tmp_path / "own")
    assert [load(), load()] == [False, True]
