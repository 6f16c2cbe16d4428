"""Find and read the files that fftop saved, without using fftop's readers."""

import json
from pathlib import Path

import pandas

from tests.support.tools import wait_until


def saved(suffix="csv", count=1):
    """Wait for `count` saved files in the working folder, and return all their paths."""

    def found():
        paths = sorted(Path().glob(f"fftop-*.{suffix}"), key=lambda path: (len(path.name), path))
        return paths if len(paths) >= count else None

    return wait_until(found)


def sidecar(path):
    return json.loads(path.with_suffix(".json").read_text())


def highest_bin(path, channel=1):
    rows = pandas.read_csv(path).query(f"channel == {channel}")
    return rows.loc[rows.level_db.idxmax()]
