import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.support.images import area_of, pixels_of, texts_of
from tests.support.tools import ROOT, ffmpeg

RATE_HZ = 8000


def write(name, samples=None, rate_hz=RATE_HZ):
    if samples is None:
        samples = 0.1 * np.sin(2 * np.pi * 1000 * np.arange(RATE_HZ) / RATE_HZ)
    Path(name).parent.mkdir(exist_ok=True)
    soundfile.write(name, samples, rate_hz)
    return name


def brightness(name):
    """Over the paper's."""
    return area_of(pixels_of(Path(name).read_bytes())).sum(axis=2) - (0x10 + 0x12 + 0x18)


@pytest.mark.parametrize("flags", [(), ("--size", 256, "--overlap", 0), ("--size", 16384)])
@pytest.mark.heavy
def test_a_click_and_a_burst_in_a_long_file_are_at_their_pixels(cli, flags):
    samples = np.zeros((1200 * RATE_HZ, 2), np.int16)
    samples[300 * RATE_HZ, 1] = 32000  # on the edge of a window of 256, where it weighs nothing
    burst = 300 * np.hanning(4000) * np.sin(2 * np.pi * 3000 * np.arange(4000) / RATE_HZ)
    samples[1000 * RATE_HZ - 2000 :, 1][:4000] = burst
    samples[600 * RATE_HZ, 0] = 32000
    flags = "--spectrogram", "--channel", 2, "--image", "a.png", *flags
    assert cli("analyze", write("a.wav", samples), *flags).status == 0
    area = brightness("a.png")
    rows, columns = area.shape
    is_click = (area[2:-2] > 200).all(axis=0)
    assert np.flatnonzero(is_click).mean() == pytest.approx(columns * 300 / 1200, abs=1.5)
    assert not area[:, columns // 4 + 5 : columns * 5 // 6 - 5].any()
    later = area[:, columns // 2 :]
    y, x = np.argwhere(later == later.max()).mean(axis=0)
    assert columns // 2 + x == pytest.approx(columns * 1000 / 1200, abs=1.5)
    assert y == pytest.approx(rows * (1 - 3000 / 4000), abs=1.5)


def test_a_lossy_files_cut_off_is_an_edge(cli):
    noise = np.random.default_rng(1).normal(0, 0.1, 3 * 44100)
    ffmpeg("-i", write("a.wav", noise, 44100), "-b:a", "128k", "-cutoff", 16000, "a.mp3")
    cli("analyze", "a.mp3", "--spectrogram", "--image", "a.png")
    lines = np.median(brightness("a.png")[1:-1], axis=1)
    hz = 22050 * (1 - np.arange(len(lines)) / len(lines))
    assert lines[hz < 15500].min() > 400
    assert lines[hz > 16800].max() < 100


def test_a_tone_is_at_its_frequency_and_level(cli):
    cli("analyze", write("a.wav"), "--image", "a.svg")
    texts = texts_of(Path("a.svg").read_bytes())
    levels = [
        int(text) for text in texts[texts.index("Frequency (Hz)") + 1 : texts.index("Level (dBFS)")]
    ]
    cli("analyze", "a.wav", "--image", "a.png")
    is_drawn = brightness("a.png") > 150
    y, x = np.argwhere(is_drawn)[0] / is_drawn.shape
    assert 20 * (4000 / 20) ** x == pytest.approx(1000, rel=0.01)
    assert max(levels) - y * np.ptp(levels) == pytest.approx(-20, abs=0.5)


def test_smoothing_changes_the_picture_and_no_figure(cli):
    write("a.wav")
    outputs = [
        cli("analyze", "a.wav", "--json", "--plot", "--csv", f"{n}.csv", "--smooth", n)
        for n in (0, 3)
    ]
    assert outputs[0].json == outputs[1].json
    assert Path("0.csv").read_bytes() == Path("3.csv").read_bytes()
    assert outputs[0].err.count("█") != outputs[1].err.count("█")


def test_a_folder_gets_a_picture_a_source_and_no_name_twice(cli):
    names = [write(name) for name in ("x/a.wav", "y/A.wav", "b.wav", "b.flac", "a-2.wav")]
    os.mkdir("out")
    assert cli("analyze", *names, "gone.wav", "--image", "out").status == 2
    assert set(os.listdir("out")) == {"a.png", "A-2.png", "b.wav.png", "b.flac.png", "a-2-2.png"}


def test_a_bad_path_is_refused_before_any_analysis(cli):
    os.link(write("a.wav"), "a.png")
    for flags, words, status in (
        (["a.jpg"], ".png, .svg or .pdf", 2),
        ([""], "no path", 2),
        (["none/a.png"], "no folder none", 3),
        (["none/"], "no folder none", 3),
        (["a.png"], "is the input", 2),
        (["."], "is the input", 2),
        (["b.png", "a.wav"], "holds one source", 2),
        (["b.png", "--csv", "b.png"], "both name", 2),
    ):
        done = cli("analyze", "a.wav", "--image", *flags)
        done.assert_refused(words, status=status)
        assert not done.out
    cli("show", "a.png", "--image", "a.png").assert_refused("is the input")
    assert sorted(os.listdir()) == ["a.png", "a.wav"]


@pytest.mark.parametrize("samples", [np.zeros(8000), np.full(1, 0.5), np.linspace(0, 1, 101)])
def test_silence_and_a_few_samples_have_a_picture(cli, samples):
    done = cli("analyze", write("a.wav", samples), "--plot", "--spectrogram", "--image", "a.png")
    assert done.status == 0, done.err
    assert Path("a.png").exists()


def test_show_draws_markers_and_says_where_each_snapshot_is_from(cli):
    cli("analyze", write("private/a.wav"), "--csv", "a.csv", "--spl-offset", 100)
    markers = [
        {"frequency_hz": 1000, "level_db": 80},
        {"frequency_hz": 2500, "level_db": 12.5},
        {"frequency_hz": 50, "level_db": None},
        {"frequency_hz": "edited"},
    ]
    Path("a.json").write_text(
        json.dumps(json.loads(Path("a.json").read_text()) | {"markers": markers})
    )
    Path("b.csv").write_bytes(Path("a.csv").read_bytes())
    done = cli("show", "a.csv", "b.csv", "--image", "a.svg", "--graphics", "off")
    saved = "\n".join(texts_of(Path("a.svg").read_bytes()))
    for text in (done.out, saved):
        assert "1: 1000.00 Hz, 80.00 dB SPL" in text
        assert "2: 2500.00 Hz, 12.50 dB SPL (+1500.00 Hz, -67.50 dB)" in text
        assert "3: 50.00 Hz, - dB SPL" in text
    for words in ("a.csv: a.wav", "hann window", "0 dBFS = 100.00 dB SPL", "calibration unknown"):
        assert words in saved
    assert "private" not in saved
    assert cli("show", "a.csv", "b.csv", "--image", ".").status == 0
    assert sorted(path.name for path in Path().glob("*.png")) == ["a.png", "b.png"]


def test_only_an_image_loads_matplotlib():
    script = (
        "import sys, tui.app, tui.drawing.figures\n"
        "from tui.cli import run\n"
        "for line in ('--help', 'analyze a.wav --plot --spectrogram --csv a.csv', 'show a.csv',\n"
        "             'log a.wav', 'a.wav'):\n"
        "    assert run(line.split()) == 0\n"
        "assert 'matplotlib' not in sys.modules"
    )
    write("a.wav")
    subprocess.run(
        [sys.executable, "-c", script], env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True
    )
