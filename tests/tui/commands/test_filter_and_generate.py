import resource
from pathlib import Path

import numpy as np
import pytest
import soundfile

from dsp.filters.zero_phase import ZeroPhaseFilter
from tests.support.signals import RATE, cosine, noise, rms_db, wav
from tests.support.tools import ffmpeg_samples, fftop


@pytest.mark.parametrize(
    ("spec", "removed_hz"), [("notch:hz=50", 50), ("highpass:hz=80", 50), ("lowpass:hz=2000", 3000)]
)
def test_one_tone_goes_and_the_other_stays_sample_for_sample(cli, spec, removed_hz):
    kept = cosine(1000, -20, 9, 30)
    wav("in.wav", kept + cosine(removed_hz, -20, 9, 70))
    assert cli("filter", "in.wav", "out.wav", "--filter", spec).status == 0
    out = soundfile.read("out.wav")[0]
    assert rms_db(out[RATE:-RATE]) == pytest.approx(-20, abs=0.01)
    error = abs(out - kept)
    assert (error if "notch" in spec else error[RATE:-RATE]).max() < 0.1 * 10 ** (-60 / 20)


def test_the_stop_bands_are_80_db_down():
    impulse = np.zeros((1, 4 * RATE))
    impulse[0, 2 * RATE] = 1
    for spec, low_hz, high_hz in (
        ("lowpass:hz=2000", 2200, 24000),
        ("highpass:hz=80", 0, 72),
        ("notch:hz=50", 49, 51),
    ):
        apply = ZeroPhaseFilter([spec], RATE, 1)
        gain = abs(np.fft.rfft(np.hstack([apply(impulse), apply.flush()])[0]))
        assert gain[4 * low_hz : 4 * high_hz + 1].max() < 1e-4


def test_the_result_does_not_depend_on_the_blocks():
    samples = noise(seconds=2)[None]

    def filtered(cuts):
        apply = ZeroPhaseFilter(["notch:hz=500,width=20", "lowpass:hz=4000"], RATE, 1)
        return np.hstack([*map(apply, np.split(samples, cuts, axis=1)), apply.flush()])

    assert abs(filtered([1, 2, 700, 20000, 90001]) - filtered([])).max() < 1e-12


@pytest.mark.parametrize(
    ("name", "subtype", "frames"),
    [
        ("a.flac", "PCM_24", 30001),
        ("a.wav", "PCM_U8", 1),
        ("a.aiff", "PCM_16", 99),
        ("a.wav", "FLOAT", 5000),
    ],
)
def test_the_file_keeps_its_shape(cli, name, subtype, frames):
    wav(name, np.column_stack([noise()[:frames]] * 3), 44100, subtype)
    assert cli("filter", name, "b" + name, "--filter", "lowpass:hz=2000", "notch:hz=50").status == 0
    info = soundfile.info("b" + name)
    assert (info.frames, info.samplerate, info.channels, info.subtype) == (
        frames,
        44100,
        3,
        subtype,
    )


def test_filter_never_spoils_a_file(cli):
    wav("in.wav", noise())
    Path("same.wav").symlink_to("in.wav")
    Path("out.wav").write_text("older")
    cli("filter", "in.wav", "same.wav", "--filter", "notch:hz=50").assert_refused("is the input")
    cli("filter", "in.wav", "out.wav", "--filter", "notch:hz=30000").assert_refused("24000 Hz")
    done = fftop(
        *("filter", "in.wav", "out.wav", "--filter", "notch:hz=50"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50000, 50000)),
    )
    assert (done.returncode, b"cannot write out.wav" in done.stderr) == (3, True)
    assert Path("out.wav").read_text() == "older"
    assert len(list(Path().iterdir())) == 3


def test_generate_writes_the_sum_as_floats(cli):
    specs = "sine:hz=997,db=-6,deg=45", "sine:hz=50,db=-40"
    assert cli("generate", *specs, "--seconds", 0.5, "--rate", 44100, "-o", "a.wav").status == 0
    assert soundfile.info("a.wav").subtype == "FLOAT"
    expected = cosine(997, -6, 0.5, 45, 44100) + cosine(50, -40, 0.5, 0, 44100)
    assert ffmpeg_samples("a.wav", 1)[:, 0] == pytest.approx(expected, abs=1e-7)
