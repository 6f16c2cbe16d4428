import numpy as np
import pytest
import soundfile

from dsp.basics.errors import InputError
from dsp.equalization.filters import EqFilter, FilterSet
from dsp.formats.filter_reading import read_filters
from dsp.formats.filter_writing import filter_file_content
from tests.support.tools import sox

RATE = 48000
PEAK = "Filter 1: ON PK Fc 1275 Hz Gain -5.4 dB Q 2.5"


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8"):
        (tmp_path / "eq.txt").write_bytes(text.encode(encoding))
        return read_filters(tmp_path / "eq.txt")

    return read_text


@pytest.mark.parametrize(
    ("line", "effect"),
    [
        ("PEQ Fc 9000 Hz Gain 6 dB BW Oct 1.5", "equalizer 9000 1.5o 6"),
        ("Modal Fc 100 Hz Gain -3 dB Q 5.41 T60 target 100 ms", "equalizer 100 5.41q -3"),
        ("LS Fc 300 Hz Gain 5 dB", "bass 5 300 0.9s"),
        ("HSC Fc 3000 Hz Gain -5 dB", "treble -5 3000 0.9s"),
        ("LSC 9 dB Fc 300 Hz Gain 5 dB", "bass 5 300 0.75s"),
        ("HSC Fc 3000 Hz Gain 5 dB Q 1.2", "treble 5 3000 1.2q"),
        # A corner lies a factor of 10^(|gain| / 80 S) from the centre.
        ("LS 6dB Fc 100 Hz Gain -8 dB", "bass -8 158.4893 0.5s"),
        ("HS 12dB Fc 2000 Hz Gain 8 dB", "treble 8 1588.656 1s"),
        ("LS Q Fc 100 Hz Gain 8 dB Q 0.707107", "bass 8 125.8925 1s"),
        ("HS Fc 2000 Hz Gain -8 dB Q 0.486995", "treble -8 1261.915 0.5s"),
    ],
)
def test_each_way_to_give_a_width_makes_the_filter_of_sox(read, tmp_path, line, effect):
    impulse = np.zeros(RATE // 2)
    impulse[0] = 0.25
    soundfile.write(tmp_path / "in.wav", impulse, RATE, "DOUBLE")
    sox(f"{tmp_path}/in.wav {tmp_path}/out.wav {effect}")
    expected_db = 20 * np.log10(abs(np.fft.rfft(soundfile.read(tmp_path / "out.wav")[0])) / 0.25)
    gain_db = read(f"Filter: ON {line}").gain_db(2 * np.arange(len(expected_db)))
    assert abs(gain_db - expected_db).max() < 0.02


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "line",
    [
        "Filter  1: ON  PK       Fc   1\xa0275 Hz  Gain  -5,4 dB  Q  2,50",
        "Filter 1: ON PK Fc 1,275 Hz Gain -5.4 dB Q 2.500",
        "Filter 1: ON PK Fc 1.275 Hz Gain -5,4 dB Q 2,500",
        "Filter 1: ON PK Fc 1,275.0 Hz Gain –5.4 dB Q 2.5 # the desk",
        "Filtered, Fc 80, preamp 2, 1:56\nFilter L: ON PK Fc 1275 Hz Gain -5.4 dB Q 2.5 Tür",
        "\tfilter:\ton pk\tq 2.5 gain -5.4db fc 1275hz",
    ],
)
def test_numbers_are_read_in_any_locale(read, line, encoding):
    heading = "Filter Settings file\r\nRoom EQ V5,01\r\nDated: 1 May 11:38\r\nNotes:Fc 80\r\n"
    found = read(heading + line, encoding)
    assert (found.filters, found.messages) == ((EqFilter("peak", 1275, -5.4, 2.5),), ())


def test_three_decimals_are_thousands_with_a_warning(read):
    found = read(PEAK.replace("1275", "1.275"))
    assert found.filters[0].frequency_hz == 1275
    assert [message.code for message in found.messages] == ["filter-frequency-ambiguous"]


def test_preamps_add_and_unused_lines_do_nothing(read):
    unused = "Filter 2: OFF HP Fc 30 Hz\nFilter 3: ON None\n# Include: a.txt\nChannel: all"
    found = read(f"Preamp: -6,5 dB\n{PEAK}\n{unused}\nPreamp: +2 db\n")
    assert (len(found.filters), found.preamp_db) == (1, -4.5)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        *(
            (f"Filter: ON {code} Fc 50 Hz Q 1", f"type {code} ")
            for code in ("LP", "HPQ", "BP", "NO", "AP", "IIR", "L-T")
        ),
        *(
            (f"{command}: L", f"command {command} ")
            for command in ("GraphicEQ", "Convolution", "Include", "Channel", "Copy", "Delay", "If")
        ),
        ("Filter: ON PK Fc 50 Hz Gain 3 dB", "no Q"),
        ("Filter: ON PK Fc 50 Hz Q 3", "no Gain"),
        ("Filter: ON PK Fc 5 kHz Gain 3 dB Q 1", "5 kHz"),
        ("Filter: ON PK Fc 63.125 Hz Gain 3 dB Q 1", "63125 Hz"),
        ("Filter: ON PK Fc 24000 Hz Gain 3 dB Q 1", "not between"),
        ("Filter: ON PK Fc 50 Hz Gain 1e9 dB Q 1", "out of range"),
        ("Filter: ON PK Fc 50 Hz Gain 3 dB Q -1", "no filter at"),
        ("Filter: ON PK Fc 50 Hz Gain 3 dB BW Oct 1e9", "no filter at"),
        ("Filter: ON LSC 96 dB Fc 50 Hz Gain 24 dB", "no filter at"),
        ("Filter: ON LS 6dB Fc 20000 Hz Gain 12 dB", "no filter at"),
        ("Filter: ON PK Fc 50 Hz Gain `x` dB Q 1", "cannot read"),
        ("Filter 2 ON PK Fc 50 Hz Gain 3 dB Q 1", "cannot read"),
        (f"{PEAK} {PEAK}", "cannot read"),
        (f"Filter: OFF {PEAK}", "cannot read"),
        ("Preamp: nan dB", "cannot read"),
        ("Preamp -3 dB", "cannot read"),
    ],
)
def test_a_line_that_cannot_be_predicted_is_an_error(read, line, cause):
    with pytest.raises(InputError, match=f"eq.txt, line 3: .*{cause}"):
        read(f"{PEAK}\n\n{line}\n")


@pytest.mark.parametrize("text", ["", "20 1\n30 2\n", "Preamp: -3 dB\nFilter 1: ON None\n"])
def test_a_file_without_a_filter_is_an_error(read, text):
    with pytest.raises(InputError, match="no filter"):
        read(text)


@pytest.mark.parametrize(
    "filters", [(), (EqFilter("peak", 42.1, -9.8, 5.125), EqFilter("low_shelf", 80, 3, 0.707))]
)
def test_our_text_is_read_back_and_our_other_files_are_named(tmp_path, filters):
    for name in ("a.txt", "a.yml", "a.conf"):
        content = filter_file_content(name, FilterSet(filters, -1.5), [f"x\n{PEAK}"])
        (tmp_path / name).write_bytes(content)
    found = read_filters(tmp_path / "a.txt")
    assert (found.filters, found.preamp_db) == (filters, -1.5)
    for name, program in (("a.yml", "CamillaDSP"), ("a.conf", "PipeWire")):
        with pytest.raises(InputError, match=f"a file for {program}"):
            read_filters(tmp_path / name)


def test_real_exports(corpus):
    rew = read_filters(corpus / "responses/eq-rew.txt")
    assert (len(rew.filters), rew.messages) == (20, ())
    assert rew.filters[5] == EqFilter("peak", 1275, -5.4, 11.31)
    autoeq = read_filters(corpus / "responses/eq-autoeq.txt")
    assert len(autoeq.filters) == 10
    assert autoeq.gain_db([0, 24000]) == pytest.approx([-6.6 - 7, -6.6 + 2.4])
