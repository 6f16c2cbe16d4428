"""What is said of a system error that no command has explained."""

import errno
import os

import pytest

import tui.cli


@pytest.mark.parametrize(
    ("number", "filename", "expected"),
    [
        (errno.ENOSPC, None, "Check the disk"),
        (errno.EIO, "log.csv", "Check the disk"),
        (errno.EACCES, "some/file", "some/file"),
        (errno.EMFILE, "some/file", "ulimit -n"),
        (errno.ENOMEM, None, "Close other programs"),
        (errno.EAGAIN, None, "--debug"),
        (errno.ECONNRESET, None, "--debug"),
    ],
)
def test_only_a_fault_of_the_disk_is_blamed_on_it(number, filename, expected, monkeypatch, capsys):
    def fail(_arguments):
        raise OSError(number, os.strerror(number), filename)

    monkeypatch.setattr(tui.cli, "_dispatch", fail)
    assert tui.cli.run([]) == 3
    said = capsys.readouterr().err
    assert os.strerror(number) in said
    assert expected in said
    assert ("disk" in said) == ("disk" in expected)
