"""Installations that cannot be written to, or that have no Python to start."""

import sys

import pytest

from orderlearn._runtime import cache
from orderlearn.learning import warmup


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("home_is_writable", [True, False])
def test_a_filled_cache_is_read_though_it_is_read_only(home_is_writable, tmp_path, monkeypatch, request):
    def temporary_file(dir):  # the superuser ignores permissions
        if tmp_path / "home" not in dir.parents or not home_is_writable:
            raise PermissionError
        return (dir / "probe").open("w")

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "image"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    request.addfinalizer(cache._folders.cache_clear)
    cache._folders.cache_clear()
    filled = cache.file_for("a kernel")
    cache.write(filled, b"")
    cache._folders.cache_clear()
    monkeypatch.setattr(cache.tempfile, "TemporaryFile", temporary_file)
    assert cache.file_for("a kernel") == filled
    if home_is_writable:
        assert tmp_path / "home" in cache.file_for("a kernel", to_write=True).parents


def test_a_frozen_application_does_not_start_itself_to_compile(monkeypatch):
    done, started = [], []

    def popen(*arguments, **options):
        started.append(arguments)
        raise OSError

    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(warmup.subprocess, "Popen", popen)
    monkeypatch.setattr(warmup, "_READY", set())
    monkeypatch.setattr(warmup, "_is_missing", lambda step: True)
    monkeypatch.setattr(warmup, "_carry_out", done.append)
    warmup.ready(["exact", "cuts", "em"], n_jobs=2)
    assert (done, started) == (["exact", "cuts", "em"], [])
