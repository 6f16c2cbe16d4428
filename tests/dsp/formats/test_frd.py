from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from dsp.basics.errors import InputError
from dsp.formats.frd import frd_text, is_frd, read_frd, write_frd
from dsp.formats.impulse_wav import write_impulse
from dsp.responses.result import Point, Response
from tests.support.tools import ROOT, ffmpeg_samples, sox

ROWS = [(20.125, 70.25, -10.5), (999.5, 80.125, 170.75), (12000.25, -3.5, 0.125)]
REW = "* Measurement data measured by REW V5.31\n* Note: 8 Ohm, 2 kHz, level 80 dB\n*\n"
HEADING = "* Freq(Hz) SPL(dB) Phase(degrees)\n"


def response(rows=ROWS, **changes):
    points = [Point(*row, None, None, [], None) for row in rows]
    impulse = np.array([0, 0.5, -0.25, 1e-7])
    return replace(
        Response("a", 44100, [], 0.01, None, False, points, [], impulse, 1, []), **changes
    )


def written(text, encoding="utf-8"):
    Path("a.txt").write_bytes(text.encode(encoding))
    return "a.txt"


def test_only_comments_and_known_points_are_written():
    hostile = "x\n1 2 3\r4 5 6\u2028é"
    made = response([(10, None, None), *ROWS], source=hostile, warnings=[hostile])
    lines = frd_text(made).splitlines()
    assert all(line.startswith("*") and line.isascii() for line in lines[:-3])
    assert np.loadtxt(lines, comments="*") == pytest.approx(np.array(ROWS))
    assert lines[-4] == "* Freq(Hz)\tGain(dB)\tPhase(degrees)"
    assert lines[-3] == "20.125000\t70.2500\t-10.5000"
    with pytest.raises(InputError, match="no frequency"):
        frd_text(response([(10, None, None)]))


@pytest.mark.parametrize(("offset_db", "unit"), [(None, "dB"), (0.0, "dB SPL"), (94, "dB SPL")])
def test_ours_is_read_back_in_its_unit(offset_db, unit):
    write_frd("a", response(spl_at_0_db=offset_db, source="time_s channel SPL kHz Ohm"))
    curve = read_frd("a")
    assert is_frd("a")
    assert curve.unit == unit
    assert curve.level_db - (offset_db or 0) == pytest.approx([70.25, 80.125, -3.5])


@pytest.mark.parametrize("columns", [2, 3])
@pytest.mark.parametrize(
    ("split", "mark"), [(",", "."), *((s, m) for s in (" ", "\t", ";", ", ", "   ") for m in ".,")]
)
def test_rews_exports_are_read(split, mark, columns):
    rows = [split.join(f"{n:.3f}".replace(".", mark) for n in row[:columns]) for row in ROWS]
    path = written(REW + HEADING + "\r\n".join(rows), "utf-16")
    curve = read_frd(path)
    assert is_frd(path)
    found = [curve.frequency_hz, curve.level_db] + [curve.phase_deg] * (curve.phase_deg is not None)
    assert np.transpose(found) == pytest.approx(np.array(ROWS)[:, :columns])
    assert (curve.unit, curve.warnings) == ("dB SPL", [])


def test_headings_gaps_and_falling_rows():
    curve = read_frd(written("f (kHz),Level (dB),Phase (rad)\n2,1,3.14159\n1.5,,0\n1,2,0\n0,3,0\n"))
    assert list(curve.frequency_hz) == [1000, 2000]
    assert curve.phase_deg == pytest.approx([0, 180], abs=1e-3)
    assert "row 3" in curve.warnings[0]
    assert read_frd(written("10 1 0\n20 2 0\n")).phase_deg is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("* Freq(Hz) Z(Ohms) Phase(degrees)\n10 8 1\n20 9 2\n", "impedance"),
        ("dB,Hz,Phase\n10,8,1\n20,9,2\n", "out of order"),
        ("Freq(Hz) Magnitude(Pa)\n10 8\n20 9\n", "not Hz, dB"),
        ("10 1 1\n20 2 2\n10 3 3\n20 4 4\n", "row 3"),
        ("10 1 1\n20\n30 3 3\n", "row 2"),
        ("10,1.5\n20,2,5\n30,3.5\n", "row 2"),
        ("10 1 1\n20 x 2\n30 3 3\n", "row 2"),
        ("10 1 1\n#REF! 2 2\n30 3 3\n", "row 2"),
        ("10,5,1,5\n20,5,2,5\n", "4 columns"),
        (HEADING, "no rows"),
    ],
)
def test_what_would_be_misread_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        read_frd(written(text))


def test_other_files_are_not_frd():
    assert not any(map(is_frd, (ROOT / "tests/fixtures/format-1").iterdir()))
    assert not is_frd(written("time (s),U\n0,1\n1,2\n"))
    assert not is_frd("missing")


def test_the_impulse_keeps_its_gain_in_other_programs():
    write_impulse("a.wav", response())
    info = soundfile.info("a.wav")
    assert (info.samplerate, info.channels, info.subtype) == (44100, 1, "FLOAT")
    sox("a.wav -t f64 a.raw")
    assert np.fromfile("a.raw") == pytest.approx([0, 0.5, -0.25, 1e-7], abs=1e-9)
    write_impulse("a.wav", response(impulse=np.array([0, 3.0, -2.0])))
    assert list(ffmpeg_samples("a.wav", 1)[:, 0]) == [0, 3, -2]
