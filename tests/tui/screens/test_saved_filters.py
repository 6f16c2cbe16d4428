"""What the response screen says after it has saved filters."""

import shlex
from pathlib import Path

from dsp.equalization.filters import EqFilter, FilterSet
from dsp.formats.reference_reading import read_reference
from tui.screens.response.correction_pages import saved_lines
from tui.screens.response.fitting import FitSettings

PATHS = [Path(name) for name in ("a-position1.frd", "a.conf", "a.yml", "a.txt")]


def test_the_command_for_the_same_fit_names_the_targets_file(tmp_path):
    path = tmp_path / "my house.csv"
    path.write_text("frequency,raw,target\n20,6,3\n200,0,0\n20000,-2,-1\n")
    target, _ = read_reference(str(path), 1)
    command = saved_lines(PATHS, FilterSet(()), FitSettings(), target)[-1]
    assert shlex.split(command)[-2:] == ["--target", str(path)]


def test_the_note_on_single_precision_stands_with_pipewire():
    deep_cut = FilterSet((EqFilter("peak", 20.5, -12, 10),))
    paragraphs = "\n".join(saved_lines(PATHS, deep_cut, FitSettings(), None)).split("\n\n")
    (noted,) = [text for text in paragraphs if "single precision" in text]
    assert noted.startswith("PipeWire: ")
