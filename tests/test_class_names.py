"""No two classes share a name, so a search for a name lands on one meaning."""

import re
from collections import defaultdict

from tests.support.tools import ROOT


def test_no_two_classes_share_a_name():
    files_by_name = defaultdict(list)
    for path in sorted([*ROOT.glob("dsp/**/*.py"), *ROOT.glob("tui/**/*.py")]):
        for name in re.findall(r"^ *class (\w+)[(:\[]", path.read_text("utf-8"), re.MULTILINE):
            files_by_name[name].append(path.relative_to(ROOT).as_posix())
    assert "Settings" in files_by_name
    assert {name: files for name, files in files_by_name.items() if len(files) > 1} == {}
