from pathlib import Path

import numpy as np
import pytest

from dsp.basics.errors import InputError
from dsp.formats.frd import is_frd, read_frd

KLIPPEL = (
    '"SPL Horizontal"\n"On-Axis"\t\t"10°"\t\n'
    + "\t".join(['"Frequency [Hz]"\t"Sound Pressure Level [dB]  / [2.83V 1m]"'] * 2)
    + "\n20.5\t80.5\t21.5\t70.5\n1,000.5\t81.5\t1,001.5\t71.5\n2,000.5\t82.5\t\t\n"
)


def read(text, column=None):
    Path("a.txt").write_text(text, encoding="utf-8")
    assert is_frd("a.txt")
    return read_frd("a.txt", column=column)


@pytest.mark.parametrize(
    ("heading", "split", "width", "level", "phase"),
    [
        ("frequency,raw,error,smoothed,target", ",", 5, 2, None),
        ("frequency,raw,target", ",", 3, 2, None),
        ("frequency_hz,spl_db,phase_deg,thd_percent,group_delay_ms", ",", 5, 2, 3),
        ("Freq(Hz) Left(dB) Right(dB)", " ", 3, 2, None),
        ("Frequency Hz Left ear dB Right ear dB", " ", 3, 2, None),
        ("Frequency;Left;Right\nHz;dB;dB", ";", 3, 2, None),
        ("Freq,0 deg,15 deg", ",", 3, 2, None),
        ("* Note: 1 kHz\n* Freq(Hz), Fundamental (dB), THD (%), H2 (%)", ", ", 4, 2, None),
        ("* Freq(Hz) Fundamental (dB) THD (%)", " ", 3, 2, None),
        ("Freq[Hz]     dBSPL  Phase[Deg]", "   ", 3, 2, 3),
        ("Frequency response plot\nFreq (Hz)  Magn (dB)  Phase (deg)", "\t", 3, 2, 3),
        ("Frequency response plot", "\t", 3, 2, 3),
        ("* Frequency sweep of the left speaker", "\t", 3, 2, 3),
        ("Frequency (Hz)\tMagnitude (dB)\tCoherence", "\t", 3, 2, None),
        ("Hz,Phase,dB", ",", 3, 3, 2),
        ("Hz,Magnitude (Pa),Level (dB),Z (Ohm),Phase", ",", 5, 3, None),
        ("", "\t", 4, 2, None),
    ],
)
def test_the_first_level_is_read_and_only_a_phase_as_phase(heading, split, width, level, phase):
    rows = [[hz, *(n + 0.5 for n in range(2, width + 1))] for hz in (20, 200, 2000)]
    curve = read("\n".join([heading, *(split.join(map(str, row)) for row in rows), ""]))
    assert list(curve.frequency_hz) == [20, 200, 2000]
    assert list(curve.level_db) == [level + 0.5] * 3
    assert curve.phase_deg is None if phase is None else list(curve.phase_deg) == [phase + 0.5] * 3
    assert not curve.warnings


def test_klippels_curves_have_titles_and_frequencies_of_their_own():
    first, second = read(KLIPPEL), read(KLIPPEL, "10°")
    assert (first.name, first.unit, first.phase_deg) == ("a.txt (On-Axis)", "dB SPL", None)
    assert list(first.level_db) == [80.5, 81.5, 82.5]
    assert (list(second.frequency_hz), list(second.level_db)) == ([21.5, 1001.5], [70.5, 71.5])


@pytest.mark.parametrize("column", ["right", "Right (dB)", "4"])
def test_a_level_keeps_its_own_phase(column):
    text = "Hz,Left (dB),Phase,Right (dB),Phase\n20,1,2,3,4\n40,5,6,7,8\n"
    curve = read(text, column)
    assert (list(curve.level_db), list(curve.phase_deg)) == ([3, 7], [4, 8])
    with pytest.raises(InputError, match="no column of levels"):
        read(text, "Phase")


@pytest.mark.parametrize("row", ["20\t2", "20\t2\t", "20\t2\tnan", "20\t2\tnoisy here"])
def test_a_point_may_lack_its_phase(row):
    curve = read(f"10\t1\t5\n{row}\n30\t3\t7\n")
    assert list(curve.level_db) == [1, 2, 3]
    assert curve.phase_deg == pytest.approx([5, np.nan, 7], nan_ok=True)
    assert "row 2" in curve.warnings[0]


@pytest.mark.parametrize("split", ["\t", ",", ";", ", ", " ", "    "])
def test_a_phase_is_not_taken_for_a_missing_level(split):
    curve = read("10 1 5\n20  6\n30 3 7\n".replace(" ", split))
    assert list(curve.level_db) == [1, 3]


def test_autoeqs_result_reads_as_numpy_reads_it(corpus):
    path = corpus / "responses/autoeq-result.csv"
    table = np.genfromtxt(path, delimiter=",", names=True)
    for name in table.dtype.names[1:]:
        curve = read_frd(path, column=name)
        assert (list(curve.level_db), curve.phase_deg) == (list(table[name]), None)
