"""Replaced files keep their permissions, and what cannot fit is refused."""

import os
import shutil
from pathlib import Path

import pytest

from dsp.storage.atomic_writes import atomic_replace
from tests.support.signals import cosine, wav


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_a_replaced_file_keeps_its_permissions(mode):
    path = Path("a")
    path.touch()
    path.chmod(mode)
    if os.geteuid() == 0:
        os.chown(path, 1234, 4321)
    before = path.stat()
    with atomic_replace(path) as scratch:
        scratch.write_text("new")
        assert scratch.stat().st_mode & 0o077 == 0
    after = path.stat()
    assert path.read_text() == "new"
    assert (after.st_mode, after.st_uid, after.st_gid) == (
        before.st_mode,
        before.st_uid,
        before.st_gid,
    )


@pytest.fixture
def small_disk(monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=100_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)


@pytest.mark.parametrize("name", ["a.wav", "a.aiff", "a.flac", "a.ogg"])
def test_generate_refuses_what_cannot_fit(cli, small_disk, name):
    cli("generate", "sine", "--seconds", 200, "-o", name).assert_refused("100 kB", status=3)
    assert not os.listdir()
    assert cli("generate", "sine", "--seconds", 0.5, "-o", name).status == 0


def test_filter_refuses_what_cannot_fit(cli, small_disk):
    done = cli("filter", wav("a.wav", cosine(1000, -20, 2)), "b.wav", "--filter", "notch:hz=50")
    done.assert_refused("needs at least", status=3)
