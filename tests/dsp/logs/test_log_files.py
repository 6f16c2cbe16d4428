"""A running log whose file other programs change, and logs that a power cut damaged."""

import json
import os
import re
import zipfile
from pathlib import Path

import pytest

from dsp.analysis.analyzer import Analyzer
from dsp.averaging.calibration import Calibration
from dsp.basics import source_kinds
from dsp.basics.errors import DiskError
from dsp.basics.settings import Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.formats.snapshot_writing import Recording
from dsp.logs.appending import LogFiles
from dsp.logs.reading import read_log
from dsp.logs.text import FIRST_COLUMNS, open_log_text
from dsp.storage.config import config_folder
from tests.support.signals import cosine, wav

COLUMNS = [*FIRST_COLUMNS, "max_fast_db"]


class Running:
    def __init__(self, as_json=False, rotation=None):
        self.said, self.count = [], 0
        self.files = LogFiles(
            Path("n.log"),
            COLUMNS,
            (),
            lambda message: self.said.append(message.text),
            as_json=as_json,
            rotation=rotation,
        )
        self.path = Path("n-20270131.log" if rotation else "n.log")

    def add(self, count):
        for second in range(self.count, self.count + count):
            time = f"2027-01-31T12:00:{second:02}.000+00:00"
            cells = time, float(second), 1, -20.5, -17.5, "dBFS", None, None, 0, -35.25
            self.files.add([dict(zip(COLUMNS, cells, strict=True))])
        self.count += count


@pytest.fixture(params=[(False, None), (True, None), (False, "day"), (True, "day")], ids=str)
def running(request):
    log = Running(*request.param)
    log.add(3)
    yield log
    log.files.close()


def read(*paths):
    return read_log([open_log_text(str(path)) for path in paths])


def seconds(*paths):
    return (read(*paths).start_s % 60).tolist()


@pytest.mark.parametrize("rows_after", [0, 2])
@pytest.mark.parametrize("in_place", [False, True])
def test_rows_that_an_editors_old_copy_lacks_are_put_back(running, in_place, rows_after):
    copy = running.path.read_bytes()
    running.add(2)
    (running.path if in_place else Path("new")).write_bytes(copy)
    if not in_place:
        os.replace("new", running.path)
    running.add(rows_after)
    running.files.close()
    assert seconds(running.path) == list(range(5 + rows_after))
    assert running.path.read_text().count("2027") == 5 + rows_after
    assert len(running.said) == 1 and "written again" in running.said[0]


@pytest.mark.parametrize("change", ["removed", "moved", "truncated"])
def test_a_file_that_is_taken_away_is_begun_again(running, change):
    Path("old").write_bytes(running.path.read_bytes())
    if change == "removed":
        running.path.unlink()
    elif change == "moved":
        running.path.replace("old")
    else:
        running.path.write_bytes(b"")
    running.add(2)
    assert running.path.read_text().startswith(("time,", '{"time"'))
    assert seconds(running.path) == [3, 4]
    assert seconds(running.path, "old") == [0, 1, 2, 3, 4]
    assert len(running.said) == 1 and change in running.said[0]


def test_a_strangers_file_under_the_name_is_left_alone(running):
    running.path.write_text("a;b\n")
    running.add(2)
    assert running.path.read_text() == "a;b\n"
    assert seconds(running.path.with_stem(running.path.stem + "-2")) == [3, 4]
    assert len(running.said) == 1


def test_zero_bytes_anywhere_cost_only_the_rows_that_they_touch(running):
    running.add(5)
    running.files.close()
    whole = running.path.read_bytes()
    rows = [found.span() for found in re.finditer(rb".*2027.*\n", whole)]
    for first in range(0, len(whole), 7):
        stop = first + 150
        running.path.write_bytes(whole[:first] + bytes(150) + whole[stop:])
        kept = [n for n, (a, b) in enumerate(rows) if b <= first or a >= stop]
        log = read(running.path)
        assert (log.start_s % 60).tolist() == kept
        assert set(log.levels_db.get("max_fast_db", [-35.25])) == {-35.25}
        assert "zero bytes" in log.warnings[0]
        running.count = 8
        running.add(1)
        running.files.close()
        assert seconds(running.path) == [*kept, 8]


@pytest.mark.parametrize("start", [b"", b"time,time_s,cha"])
def test_a_file_of_zeros_is_shown_with_the_others_and_begun_again(cli, start):
    sound = wav("a.wav", cosine(1000, -20, 3))
    cli("log", sound, "-o", "a.csv")
    Path("b.csv").write_bytes(start + bytes(2**21))
    shown = cli("show", "a.csv", "b.csv")
    assert "Leq -20.00" in shown.out and "b.csv: rows are damaged by zero bytes" in shown.err
    cli("show", "b.csv").assert_refused("zero bytes")
    assert cli("log", sound, "-o", "b.csv").status == 0
    assert Path("b.csv").read_text().count("\n") == 4 and b"\0" not in Path("b.csv").read_bytes()


def test_rows_with_no_header_take_that_of_the_other_files():
    log = Running()
    log.add(4)
    log.files.close()
    lines = log.path.read_text().splitlines(keepends=True)
    Path("a").write_text("".join(lines[:3]))
    Path("b").write_text("".join(lines[3:]))
    assert read("b", "a").levels_db["max_fast_db"].tolist() == [-35.25] * 4
    assert "no header" in read("b").warnings[0]


def test_a_config_of_zeros_stops_nothing(cli):

    config_folder().mkdir(parents=True, exist_ok=True)
    (config_folder() / "config.toml").write_bytes(bytes(300))
    done = cli("log", "--signal", "sine", "--seconds", 1, "--json")
    assert json.loads(done.out)["rms_db"] == pytest.approx(-20, abs=0.01)


def test_a_workbook_has_the_tables_size_limit(cli):
    with zipfile.ZipFile("n.xlsx", "w") as archive:
        archive.writestr("sheet", "x")
        archive.infolist()[0].file_size = 2 * 10**9
    cli("show", "n.xlsx").assert_refused("unpacks to more than 1 GB")


@pytest.mark.parametrize(
    "retyped",
    [
        lambda text: "// night\n```\n" + text + "```\n",
        lambda text: text.replace("}\n", "},\n"),
        lambda text: json.dumps([json.loads(line) for line in text.splitlines()], indent=2),
        lambda text: text.replace("dBFS", "DBFS.", 1),
    ],
    ids=["comments", "commas", "array", "unit"],
)
def test_json_that_was_typed_again_reads_the_same(retyped):
    log = Running(as_json=True)
    log.add(3)
    log.files.close()
    log.path.write_text(retyped(log.path.read_text()))
    assert seconds(log.path) == [0, 1, 2]
    assert not read(log.path).warnings


@pytest.mark.parametrize("other", ["n.csv.1", "n.csv-20270131", "n-20270131-14.csv", "n.1.csv"])
def test_rotated_names_are_one_sources(cli, other):
    cli("log", "--signal", "sine", "--seconds", 2, "-o", "n.csv")
    Path(other).write_bytes(Path("n.csv").read_bytes())
    assert "different names" not in cli("show", "n.csv", other).err


def test_a_recording_follows_its_name_or_says_what_it_lost():

    analyzer = Analyzer(StreamInfo("a", source_kinds.ARRAY, 48000, 1), Settings(), Calibration())
    analyzer.feed(Block(cosine(1000, -20, 1)[:, None], 0))
    spectrum = analyzer.frame().spectrum
    recording = Recording(Path(), spectrum, {})
    first = recording.path.read_bytes()
    for take_away in (recording.path.unlink, lambda: recording.path.write_bytes(b"")):
        take_away()
        recording.add(spectrum, {})
        assert recording.path.read_bytes() == first
    recording.add(spectrum, {})
    recording.path.write_bytes(first)
    with pytest.raises(DiskError, match="may lack its latest rows"):
        recording.add(spectrum, {})
    recording.close()


def test_a_row_of_units_is_no_damage():
    log = Running()
    log.add(3)
    log.files.close()
    log.path.write_text(log.path.read_text().replace("\n", "\n,s,-,dB,dB,,Hz,dB,-,dB\n", 1))
    assert seconds(log.path) == [0, 1, 2]
    assert not read(log.path).warnings
