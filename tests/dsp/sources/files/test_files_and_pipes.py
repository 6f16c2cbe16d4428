import io
import json
import os
import struct
import subprocess
import threading
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from dsp.basics.errors import InputError
from dsp.sources.files.pipe import PipeSource
from tests.support.signals import RATE, cosine, noise, rms_db, wav
from tests.support.tools import ffmpeg, ffmpeg_samples, fftop, need, sox

PAIR = np.column_stack([cosine(997, -20, 0.3), noise(-30, 0.3)])


class Dribble(io.BytesIO):
    """Reads end in mid-sample."""

    def read(self, size=-1):
        return super().read(min(size, 1001))


def piped(data):
    source, parts = PipeSource(lambda: Dribble(data), "stdin", None), []
    while (block := source.read(5000)) is not None:
        parts.append(block.samples)
    return np.concatenate([np.zeros((0, source.info.channels)), *parts])


@pytest.mark.parametrize(
    "subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW"]
)
@pytest.mark.parametrize(
    ("container", "endian"), [("WAV", "FILE"), ("WAV", "BIG"), ("WAVEX", "FILE"), ("RF64", "FILE")]
)
def test_a_streamed_wav_gives_what_libsndfile_gives(subtype, container, endian):
    soundfile.write("a.wav", PAIR, RATE, subtype, endian, container)
    assert np.array_equal(piped(Path("a.wav").read_bytes()), soundfile.read("a.wav")[0])


@pytest.mark.parametrize("stated", [0, 400, 0x7FFFF000, 0xFFFFFFFF])
def test_a_streams_stated_length_is_ignored(stated):
    data = bytearray(Path(wav("a.wav", PAIR, subtype="PCM_16")).read_bytes())
    data[4:8], data[40:44] = (
        struct.pack("<I", min(stated + 36, 2**32 - 1)),
        struct.pack("<I", stated),
    )
    assert len(piped(bytes(data))) == len(PAIR)


@given(
    st.lists(st.tuples(st.integers(0, 60), st.integers(0, 255)), max_size=4), st.integers(0, 200)
)
def test_any_damaged_stream_gives_samples_or_our_error(damage, length):
    file = io.BytesIO()
    soundfile.write(file, PAIR[:30], RATE, "PCM_24", format="WAV")
    data = bytearray(file.getvalue())
    for at, byte in damage:
        data[at] = byte
    try:
        assert piped(bytes(data[:length])).size <= length
    except InputError as error:
        assert error.remedy


def test_file_pipe_fifo_raw_and_table_give_the_same_numbers(cli):
    samples = soundfile.read(wav("a.wav", PAIR, subtype="PCM_16"))[0]
    data = Path("a.wav").read_bytes()
    np.savetxt("a.csv", samples, "%.17g", ",")
    os.mkfifo("fifo")
    threading.Thread(target=Path("fifo").write_bytes, args=[data], daemon=True).start()
    raw = ("--format", "s16le", "--rate", RATE, "--channels", 2)
    reports = [
        cli("analyze", "a.wav", "--json").json,
        cli("analyze", "fifo", "--json").json,
        cli("analyze", "a.csv", "--json", "--rate", RATE).json,
        json.loads(fftop("analyze", "-", "--json", *raw, input=data[44:]).stdout),
    ]
    figures = [[{**channel, "unit": None} for channel in report["channels"]] for report in reports]
    assert figures[0] == figures[1] == figures[2] == figures[3]
    assert figures[0][1]["rms_db"] == pytest.approx(rms_db(samples[:, 1]))


@pytest.mark.parametrize("format_", ["s16le", "s24le", "s32le", "f32le", "u8"])
def test_raw_formats_as_ffmpeg_writes_them(cli, format_):
    ffmpeg("-i", wav("a.wav", cosine(997, -3)), "-f", format_, "a.raw")
    report = cli(
        "analyze", "a.raw", "--json", "--format", format_, "--rate", RATE, "--channels", 1
    ).json
    assert (report["frames"], report["channels"][0]["rms_db"]) == (
        RATE,
        pytest.approx(-3, abs=0.01),
    )


@pytest.mark.parametrize(
    "line", ["sox a.wav -t wav - pad 0 0", "ffmpeg -v error -i a.wav -f wav -"]
)
def test_wav_from_real_programs(line):
    need(line.split()[0])
    wav("a.wav", PAIR, subtype="PCM_24")
    stream = subprocess.run(line.split(), capture_output=True, check=True).stdout
    assert rms_db(piped(stream)) == pytest.approx(rms_db(PAIR), abs=0.001)


def test_raw_bytes_are_refused_with_the_flags_to_add():
    done = fftop("analyze", "-", input=bytes(range(256)) * 10)
    assert done.returncode == 2
    assert all(flag in done.stderr for flag in (b"--format", b"--rate", b"--channels"))


@pytest.mark.parametrize("suffix", ["wav", "flac", "aiff", "ogg"])
def test_a_truncated_file_gives_what_it_holds(cli, suffix):
    sox(
        f"-n -r 48000 -b 16 whole.{suffix} synth 20 sine 997 gain -20".replace(
            "-b 16 " * (suffix == "ogg"), ""
        )
    )
    data = Path(f"whole.{suffix}").read_bytes()
    Path(f"cut.{suffix}").write_bytes(data[: len(data) * 2 // 3])
    report = cli("analyze", f"cut.{suffix}", "--json").json
    assert 10 * RATE < report["frames"] < 15 * RATE
    assert "truncated" in report["warnings"][0]
    assert report["channels"][0]["peaks"][0]["frequency_hz"] == pytest.approx(997, abs=0.05)


def test_what_soundfile_cannot_read_goes_through_ffmpeg(cli, monkeypatch):
    ffmpeg("-i", wav("a.wav", PAIR, subtype="PCM_16"), "-c:a", "alac", "a.m4a")
    assert (
        cli("analyze", "a.m4a", "--json").json["channels"]
        == cli("analyze", "a.wav", "--json").json["channels"]
    )
    monkeypatch.setenv("PATH", "")
    cli("analyze", "a.m4a").assert_refused("ffmpeg is not on the PATH")


def test_files_with_nothing_to_hear(cli):
    Path("empty.wav").touch()
    Path("noise.bin").write_bytes(np.random.default_rng(1).bytes(5000))
    Path("words.txt").write_text("Dear reader,\nthere is nothing here.\n")
    wav("none.wav", np.zeros(0))
    wav("wide.wav", np.zeros((10, 257)))
    causes = {
        "missing.wav": "No such file",
        "empty.wav": "empty",
        "noise.bin": "--format",
        "words.txt": "no numbers",
        "none.wav": "no samples",
        ".": "folder",
        "wide.wav": "256",
    }
    for name, cause in causes.items():
        cli("analyze", name).assert_refused(name, cause)


@pytest.mark.heavy
def test_every_format_in_the_corpus_against_ffmpeg(cli, corpus):
    for path in sorted((corpus / "formats").iterdir()):
        done = cli("analyze", path, "--json")
        if path.name.endswith(("_empty.wav", "-no-data.wav")):
            done.assert_refused(path.name)
            continue
        report = done.json
        if "-be" in path.name:  # ffmpeg misreads RIFX
            need("sox")
            twin = path.with_name(path.name.replace("-be-1ch-4bytes", "-le-1ch-4bytes"))  # sox too
            raw = subprocess.check_output(["sox", "-V0", twin, "-L", "-t", "f64", "-"])
            wanted = np.frombuffer(raw).reshape(-1, len(report["channels"]))
        else:
            wanted = ffmpeg_samples(path, len(report["channels"]))
        assert report["frames"] == len(wanted), path
        for channel, samples in zip(report["channels"], wanted.T, strict=True):
            level = pytest.approx(rms_db(samples), abs=0.01) if samples.any() else None
            assert channel["rms_db"] == level, path


def test_the_mains_recording(cli, corpus):
    path = corpus / "recordings/mains-50Hz-whu-001_ref.wav"
    samples, rate = soundfile.read(path)
    turns = np.unwrap(np.angle(scipy.signal.hilbert(samples - samples.mean()))) / (2 * np.pi)

    def peak_hz(*flags):
        return cli("analyze", path, "--json", *flags).json["channels"][0]["peaks"][0][
            "frequency_hz"
        ]

    # The mains wander: to a long window they are a broad peak, and to a short one a sinusoid.
    for flags in ((), ("--size", 32768)):
        assert peak_hz(*flags) == pytest.approx(np.diff(turns).mean() * rate, abs=0.005)
