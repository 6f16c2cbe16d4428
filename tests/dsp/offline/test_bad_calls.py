"""A bad call raises the error that a Python user expects, which names the argument and no flag."""

import re
from pathlib import Path

import numpy as np
import pytest

import dsp
from tests.support.signals import RATE, cosine, wav

NAMES = {name: getattr(dsp, name) for name in dsp.__all__} | {
    "np": np,
    "x": cosine(1000, -20, 0.1),
    "sound": dsp.Sound(cosine(1000, -20, 0.1), RATE),
    "click": np.eye(1, 4800, 100)[0] / 2,
    "curve": ([20, 200, 2000], [0, 0, 0]),
}
# Each call, and words of its error.
VALUE_ERRORS = {
    "Settings(size=1000)": "size=1000 is not allowed. Give a power of two",
    "Settings(window='kaiser')": "window='kaiser'",
    "Settings(for_s=-1)": "for_s=-1",
    "Settings(phase_ref='tan')": "phase_ref='tan'",
    "Settings(measure='mfcc')": "measure='mfcc'",
    "Settings(max='loud')": "max='loud' is not a limit",
    "Settings(layout='9.9')": "layout",
    "Sound([], 48000)": "`samples`",
    "Sound(x, 0)": "rate=0",
    "sound.with_samples(x[1:])": "samples has the shape",
    "analyze(x)": "Give rate",
    "analyze(x, -1)": "rate=-1",
    "analyze(x, np.nan)": "rate=nan",
    "analyze(sound, 44100)": "Leave out rate",
    "analyze(x + 0j, 48000)": "`samples`",
    "analyze(np.zeros((2, 2, 2)), 48000)": "`samples`",
    "analyze([[1, 2], [3]], 48000)": "`samples`",
    "analyze(np.stack([x, x]), 48000)": "transpose",
    "analyze(sound, channel=2)": "Give `channel` from 1 to 1",
    "analyze(sound, overlap=100)": "overlap=100",
    "analyze(sound, layout='5.1', measure='loudness')": "`layout` 5.1",
    "analyze(np.zeros((9, 256)), 48000, size=2**18, pad=16)": "`size` x `pad`",
    "analyze(sound, max='30k-40k=0')": "max='30k-40k=0' lies above",
    "check(x)": "Give rate",
    "check([], 48000)": "`samples`",
    "response(click, 100)": "rate of 100 Hz",
    "response(click, 48000, channel=0)": "channel 0",
    "response(click, 48000, bands=2)": "`bands` 1 or 3",
    "response(click, 48000, smooth=-1)": "`smooth`",
    "response(click, 48000, gate_ms=0)": "gate_ms=0",
    "response(click, 48000, clip_level=-1)": "clip_level=-1",
    "response(click, 48000, [])": "`stimulus`",
    "response(click, 48000, x, stimulus_rate=0)": "stimulus_rate=0",
    "response(click, 48000, loop=[])": "`loop`",
    "equalize([])": "responses",
    "equalize(curve, filters=0)": "filters",
    "equalize(curve, from_hz=200)": "to_hz",
    "equalize(curve, max_boost_db=-1)": "max_boost_db",
    "generate('saw')": "'saw'",
    "generate('sine:hz=30k')": "`rate`",
    "generate('sine', seconds=0)": "seconds=0",
    "generate('sine', channels=0)": "channels=0",
    "stimulus(from_hz=0)": "`from_hz`",
    "stimulus(to_hz=30000)": "`to_hz`",
    "stimulus(decay_s=0)": "`decay_s`",
    "stimulus(db=3)": "`db`",
    "read('a.wav', start=5)": "`start`",
    "read('a.wav', format='s16le')": "`rate` and `channels`",
    "read('a.wav', format='pcm')": "format='pcm'",
    "read('a.csv')": "Add `rate`.",
    "read('a.csv', rate=10, column='w')": "`column` takes",
    "read('a.csv', rate=10, sheet=2)": "`sheet`",
    "apply_filter(sound, 'bandpass')": "'bandpass'",
    "intervals(sound, every=0)": "every=0",
    "listen(signal='sine', seconds=-1)": "seconds=-1",
    "fft([1, 2], norm='x')": "norm",
    "rfft([1, 2], n=0)": "n must",
    "irfft([1, 2], axis=1)": "axis=1",
    "RealFFT(3)": "n must",
    "probe(x, 1000, 0)": "rate",
}
TYPE_ERRORS = {
    "Settings(sise=1024)": "sise",
    "Settings(density='yes')": "density='yes' is not allowed. Give True or False",
    "Settings(mic=3)": "mic=3",
    "analyze(x, sr=48000)": "Did you mean `rate`?",
    "analyze(sound, n_fft=2048)": "Did you mean `size`?",
    "analyze(sound, windw='hann')": "Did you mean `window`?",
    "analyze(sound, Settings())": "`settings=`",
    "analyze(x, 48000, {'size': 512})": "`settings` is of type dict",
    "analyze(x, [48000])": "rate=[48000]",
    "analyze(['a'], 48000)": "`samples`, got text",
    "response(sound, sound)": "`stimulus=`",
    "response(click, 48000, gate_ms='5')": "gate_ms='5'",
    "response(click, 48000, smooth='1/3')": "smooth='1/3'",
    "response(click, 48000, mic=3)": "mic=3",
    "analyze(None, 48000)": "`samples`, got None",
    "read(3)": "path",
    "generate(1000)": "spec",
    "listen(signal='sine', n_fft=512)": "`size`",
    "record(1.5, seconds=1)": "device",
    "write(x, 'b.wav')": "path",
}
MISSING_FILES = dict.fromkeys(
    [
        *("read('gone')", "analyze('gone')", "check('gone')", "equalize('gone')"),
        *("analyze(sound, mic='gone')", "response(sound, stimulus='gone')"),
    ],
    "cannot read gone: No such file",
)
KINDS = {ValueError: VALUE_ERRORS, TypeError: TYPE_ERRORS, FileNotFoundError: MISSING_FILES}
CASES = [(call, kind, words) for kind, calls in KINDS.items() for call, words in calls.items()]


@pytest.mark.parametrize(("call", "kind", "words"), CASES, ids=[case[0] for case in CASES])
def test_a_bad_call(call, kind, words):
    if "'a." in call:
        wav("a.wav", cosine(1000, -20, 0.1))
        Path("a.csv").write_text("v\n" + "0.5\n-0.25\n0.1\n" * 9)
    with pytest.raises(kind) as caught:
        eval(call, dict(NAMES))
    assert words in str(caught.value) and str(caught.value).count("cannot read") <= 1
    assert not re.search("--[a-z]", str(caught.value))


def test_a_file_named_like_a_flag_keeps_its_name(cli):
    wav("--size.wav", cosine(1000, -20, 0.1))
    with pytest.raises(ValueError, match=r"^--size\.wav has no channel 2\. Give `channel` from"):
        dsp.analyze("--size.wav", channel=2)
    done = cli("analyze", "--channel", 2, "--", "--size.wav")
    assert "--size.wav has no channel 2. Give --channel from" in done.err
