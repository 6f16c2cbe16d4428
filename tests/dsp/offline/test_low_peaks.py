"""Peaks from a longer window, where no size is given and the strongest tone is too low."""

import json

import numpy as np
import pytest

import dsp
from dsp.basics import source_kinds
from dsp.basics.settings import Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.offline.span_copy import SpanCopy

CODE = "peaks-from-longer-window"


def codes(report):
    return [message.code for message in report.messages]


def mains(frames, cycles):
    """Return 50 Hz with a third harmonic, noise and an offset, and its sample rate."""
    phase = 2 * np.pi * cycles * np.arange(frames) / frames
    noise = 0.01 * np.random.default_rng(1).standard_normal(frames)
    return 3 + np.cos(phase + 1) + 0.1 * np.cos(3 * phase) + noise, 50 * frames / cycles


@pytest.mark.parametrize(
    ("frames", "cycles"), [(5000, 1.5), (16000, 2), (50000, 7.3), (300_000, 20), (600_000, 1.6)]
)
def test_a_scope_record_reads_as_its_formula(frames, cycles):
    report = dsp.analyze(*mains(frames, cycles))
    channel = report.channels[0]
    first, third = channel.peaks
    assert (first.frequency_hz, third.frequency_hz) == pytest.approx((50, 150), rel=1e-3)
    assert (first.level_db, third.level_db) == pytest.approx((0, -20), abs=0.05)
    assert first.phase_deg == pytest.approx(np.degrees(1), abs=0.3)
    assert channel.strongest.frequency_hz == first.frequency_hz
    assert codes(report) == [CODE]


@pytest.mark.parametrize(("frames", "cycles"), [(16000, 2), (50000, 7.3), (300_000, 3)])
def test_multi_resolution_reads_it_too(frames, cycles):
    channel = dsp.analyze(*mains(frames, cycles), multi_resolution=True).channels[0]
    assert [peak.frequency_hz for peak in channel.peaks] == pytest.approx([50, 150], rel=2e-3)
    assert [peak.level_db for peak in channel.peaks] == pytest.approx([0, -20], abs=0.1)
    assert channel.strongest.frequency_hz == channel.peaks[0].frequency_hz


def test_nothing_else_changes_and_other_channels_keep_their_peaks():
    low, rate = mains(16000, 2)
    samples = np.column_stack([np.sin(np.arange(16000)), low])
    free = dsp.analyze(samples, rate, bands=1).to_dict()
    given = dsp.analyze(samples, rate, bands=1, size=4096).to_dict()
    assert free["warnings"][0].startswith("channel 2: peaks are from a window of 16000 frames")
    for report in (free, given):
        del report["channels"][1]["peaks"], report["channels"][1]["strongest"]
        del report["warnings"], report["messages"]
    assert free == given


@pytest.mark.parametrize("given", [{"size": 4096}, {"settings": Settings()}])
def test_a_given_size_is_kept(given):
    assert CODE not in codes(dsp.analyze(*mains(16000, 2), **given))


def test_a_decimated_span_keeps_its_high_peaks_and_lists_no_alias():
    samples, rate = mains(400_000, 3)
    ripple_hz = rate / 16 + 1000  # would alias to 1 kHz
    samples += 0.2 * np.sin(2 * np.pi * ripple_hz * np.arange(len(samples)) / rate)
    found = [peak.frequency_hz for peak in dsp.analyze(samples, rate).channels[0].peaks]
    assert found == pytest.approx([50, ripple_hz, 150], rel=1e-3)


def test_an_offset_a_drift_and_rumble_are_no_tone():
    random, time = np.random.default_rng(2), np.linspace(0, 1, 16384)
    hiss = 1e-3 * random.standard_normal(len(time))
    rumbles = [random.standard_normal(len(time)).cumsum() for _ in range(10)]
    for samples in (1 + hiss, time + hiss, np.exp(-5 * time), time > 0.4, *rumbles):
        assert CODE not in codes(dsp.analyze(samples.astype(float), 48000))


def test_a_long_recording_is_kept_only_if_it_has_bass():
    time = np.arange(300_000)[:, None] / 48000
    for hz, is_kept in ((10, True), (1000, False)):
        copy = SpanCopy(StreamInfo("", source_kinds.ARRAY, 48000, 1))
        list(copy.passing(iter([Block(np.sin(2 * np.pi * hz * time), 0)])))
        assert copy.is_kept == is_kept


def test_the_copy_is_bounded_and_knows_its_delay():
    copy, frames = SpanCopy(StreamInfo("", source_kinds.ARRAY, 48000, 1)), 100_003
    starts = range(0, 50 * frames, frames)
    for _ in copy.passing(Block(np.arange(s, s + frames, 1.0)[:, None], s) for s in starts):
        pass
    ramp = copy.samples(0)
    assert copy.factor == 256
    assert ramp == pytest.approx(copy.delay_frames + 256 * np.arange(len(ramp)))
    assert len(ramp) == pytest.approx(50 * frames / 256, abs=16)


def test_analyze_names_the_window_unless_a_size_is_given(cli, tmp_path, monkeypatch):
    samples, rate = mains(16000, 2)
    path = tmp_path / "scope.csv"
    rows = np.column_stack([np.arange(16000) / rate, samples])
    np.savetxt(path, rows, delimiter=",", header="Time (s),A (V)", comments="")
    text = cli("analyze", path).out
    assert "N 4096" in text
    assert "peaks are from a window of 16000 frames" in text
    assert "strongest bin" not in text
    report = json.loads(cli("analyze", path, "--json").out)
    assert report["channels"][0]["strongest"]["frequency_hz"] == pytest.approx(50, abs=0.05)
    assert "peaks are from" not in cli("analyze", path, "--size", 4096).out
    monkeypatch.setattr("dsp.storage.config.config_folder", lambda: tmp_path)
    (tmp_path / "config.toml").write_text("size = 4096\n")
    assert "peaks are from" not in cli("analyze", path).out
