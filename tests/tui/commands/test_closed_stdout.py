"""A limit's verdict does not depend on anyone reading the output."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.support.signals import cosine, silence, wav
from tests.support.tools import FFTOP


@pytest.mark.parametrize(
    "arguments",
    [
        ["analyze", "quiet.wav", "late.wav", "--plot"],
        ["analyze", "late.wav", "--csv", "saved.csv"],
        ["log", "late.wav"],
    ],
    ids=" ".join,
)
def test_a_broken_limit_gives_status_1(arguments):
    wav("quiet.wav", silence(1))
    wav("late.wav", np.concatenate([silence(4), cosine(1000, -6, 1)]))
    reader, writer = os.pipe()
    os.close(reader)
    command = [FFTOP, *arguments, "--max", "900-1100=-30"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert done.returncode == 1 and b"Traceback" not in done.stderr
    assert Path("saved.csv").exists() == ("--csv" in arguments)
