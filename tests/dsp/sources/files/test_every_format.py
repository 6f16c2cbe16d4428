"""Every container, coding, layout and way of writing, against ffmpeg's own decoding."""

import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

from dsp.offline.span import span_blocks
from dsp.sources.choice import SourceChoice, open_source
from tests.support.signals import RATE, cosine, noise, rms_db, silence, wav
from tests.support.tools import ffmpeg, ffmpeg_samples, fftop, need

PCM = "pcm_u8 pcm_s16le pcm_s24le pcm_s32le pcm_f32le pcm_f64le pcm_mulaw pcm_alaw"
BIG_PCM = "pcm_s8 pcm_s16be pcm_s24be pcm_s32be pcm_f32be pcm_f64be pcm_mulaw pcm_alaw"
FFMPEG_CODINGS = {
    "wav": f"{PCM} pcm_s64le adpcm_ms adpcm_ima_wav adpcm_yamaha libmp3lame",
    "w64": PCM,
    "aiff": f"{BIG_PCM} pcm_s16le adpcm_ima_qt",
    "au": BIG_PCM,
    "caf": f"{BIG_PCM} pcm_s24le pcm_f32le",
    "flac": "flac",
    "ogg": "libvorbis libopus flac",
    "mp3": "libmp3lame",
    "mp2": "mp2",
    "adts": "aac",
    "ac3": "ac3",
    "eac3": "eac3",
    "matroska": "flac libopus aac pcm_s24le",
    "mpegts": "mp2",
    "asf": "wmav2",
    "nut": "pcm_s16le",
    "wv": "wavpack",
    "tta": "tta",
    "voc": "pcm_s16le",
    "ircam": "pcm_f32le",
    "sox": "pcm_s32le",
}
NEED_SEEKING = {"ipod": "aac alac", "mov": "pcm_s24le", "caf": "alac"}
SURROUND = [
    *("wav pcm_s24le", "w64 pcm_f32le", "aiff pcm_s16be", "caf pcm_s16le", "flac flac"),
    *("ogg libvorbis", "ogg libopus", "ogg flac", "matroska libopus", "wv wavpack", "ipod aac"),
]
OUT_OF_ORDER = {("libopus", "5.0"), ("libopus", "6.1")}  # as ffmpeg 5.1 itself encodes them
# Joined with cat, these are whole files again by their own standards, or by custom.
JOINABLE = ["ogg libvorbis", "ogg libopus", "mp3 libmp3lame", "mp2 mp2", "adts aac", "ac3 ac3"]
ALSO_JOINED = ["wav pcm_s16le", "w64 pcm_s24le", "flac flac", "aiff pcm_s16be", "au pcm_s16be"]


def pairs(codings):
    return [f"{muxer} {codec}" for muxer, codecs in codings.items() for codec in codecs.split()]


def programme(channels, seconds=1.0):
    """Each channel has its own level, and a low tone that an LFE can carry."""
    loud_end = np.repeat([0.1, 1], round(seconds * RATE / 2))
    tones = [cosine(60 + 5 * k, -6 - 3 * k, seconds) * loud_end for k in range(channels)]
    return np.column_stack(tones)


def encode(kind, x, *, file=None, piped_file=None, layout=None, rate=RATE):
    """Run ffmpeg once. It can seek back in `file`; `piped_file` gets what it writes to a pipe."""
    muxer, codec = kind.split()
    x.astype("<f4").tofile("in.raw")
    shape = ("-ch_layout", layout) if layout else ("-ac", x.shape[1])
    vbr = ("-q:a", 2) if codec == "libmp3lame" else ()
    flags = ["-y", "-f", "f32le", "-ar", rate, *shape, "-i", "in.raw"]
    for output in filter(None, (file, piped_file and "-")):
        flags += ["-c:a", codec, *vbr, "-f", muxer, output]
    done = ffmpeg(*flags)
    if piped_file:
        Path(piped_file).write_bytes(done.stdout)


def encoded(name, kind, x, *, piped=False, **options):
    encode(kind, x, **{"piped_file" if piped else "file": name}, **options)
    return name


def decoded(name, start_s=0.0):
    with open_source(SourceChoice(path=str(name))) as source:
        return np.vstack([block.samples for block in span_blocks(source, start_s, None)]), source


def assert_alike(name, wanted):
    """Decoders differ on a coder's padding, by up to a few frames of it."""
    found, source = decoded(name)
    assert found.shape[1] == wanted.shape[1]
    assert len(found) == pytest.approx(len(wanted), abs=0.05 * RATE)
    energy_db = [10 * np.log10((x**2).sum(axis=0)) for x in (found, wanted)]
    assert energy_db[0] == pytest.approx(energy_db[1], abs=0.1)
    assert not source.left_out_reason
    return source


@pytest.mark.parametrize("kind", pairs(FFMPEG_CODINGS))
@pytest.mark.heavy
def test_ffmpegs_codings_to_a_file_and_through_a_pipe(kind):
    can_pipe = kind.split()[0] not in ("tta", "wv")  # ffmpeg cannot read its own piped ones
    encode(kind, programme(2), file="a", piped_file="b" if can_pipe else None)
    wanted = ffmpeg_samples("a", 2)
    assert assert_alike("a", wanted).warnings == []
    if can_pipe:
        assert_alike("b", wanted)


@pytest.mark.parametrize("kind", pairs(NEED_SEEKING))
def test_ffmpegs_codings_that_need_a_file(kind):
    assert_alike("a", ffmpeg_samples(encoded("a", kind, programme(2)), 2))


@pytest.mark.parametrize(
    "flags",
    [
        *(f"-t {kind} -b {bits}" for kind in ("wav", "aiff", "au", "flac") for bits in (8, 16, 24)),
        *(f"-t {kind} -e {law}" for kind in ("wav", "au") for law in ("u-law", "a-law", "float")),
        *("-t wav -e ima-adpcm", "-t wav -e ms-adpcm", "-t aifc -e float", "-t ogg"),
        *("-t sph -b 16", "-t sox", "-t avr -b 16", "-t ircam -b 16"),
    ],
)
@pytest.mark.heavy
def test_soxs_codings_to_a_file_and_through_a_pipe(flags):
    need("sox")
    raw = programme(2).astype("<f4").tobytes()
    command = f"sox -V0 -D -t f32 -r {RATE} -c 2 - {flags}".split()
    subprocess.run([*command, "a"], input=raw, check=True)
    wanted = ffmpeg_samples("a", 2)
    assert_alike("a", wanted)
    if (piped := subprocess.run([*command, "-"], input=raw, capture_output=True)).returncode == 0:
        Path("b").write_bytes(piped.stdout)
        assert_alike("b", wanted)


@pytest.mark.parametrize("kind", SURROUND)
@pytest.mark.heavy
def test_channels_come_in_wavs_order(kind):
    for layout, channels in {"3.0": 3, "quad": 4, "5.0": 5, "5.1": 6, "6.1": 7, "7.1": 8}.items():
        x = programme(channels, 0.5)
        source = assert_alike("a", ffmpeg_samples(encoded("a", kind, x, layout=layout), channels))
        if (kind.split()[1], layout) not in OUT_OF_ORDER:
            assert (np.diff(rms_db(decoded("a")[0])) < 0).all(), layout
        if channels > 5 and source.info.speakers:
            assert source.info.speakers[3] == "LFE"


def test_surround_alac_comes_in_wavs_order():
    x = programme(6, 0.5)
    assert_alike(encoded("a", "caf alac", x, layout="5.1"), x)


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize("kind", JOINABLE + ALSO_JOINED)
@pytest.mark.heavy
def test_joined_files_are_read_through(kind, piped):
    if piped and kind.split()[0] in ("flac", "aiff", "au"):
        pytest.skip("with no length stated, nothing tells the second header from sound")
    parts = programme(2) * 0.1, programme(2, 2)
    names = [encoded(name, kind, x, piped=piped) for name, x in zip("ab", parts, strict=True)]
    alone = names
    if piped and kind.startswith("w64"):  # ffmpeg cannot read its own piped ones
        alone = [encoded(name, kind, x) for name, x in zip("cd", parts, strict=True)]
    wanted = np.vstack([ffmpeg_samples(name, 2) for name in alone])
    Path("ab").write_bytes(b"".join(Path(name).read_bytes() for name in names))
    assert_alike("ab", wanted)
    assert rms_db(decoded("ab", 2.3)[0]) == pytest.approx([-6, -9], abs=0.6)
    with open_source(SourceChoice(path="ab")) as source:
        source.seek(round(2.3 * RATE))
        rest = np.vstack([block.samples for block in iter(lambda: source.read(RATE), None)])
    assert len(rest) == pytest.approx(0.7 * RATE, abs=0.1 * RATE)


def test_an_mp3_with_no_frame_count_is_read_to_its_end_without_ffmpeg(cli, monkeypatch):
    x = np.concatenate([noise(-30, 1), silence(6), cosine(1000, -6, 3)])[:, None]
    encoded("a.mp3", "mp3 libmp3lame", x, piped=True)
    monkeypatch.setenv("PATH", "")
    done = cli("analyze", "a.mp3", "--max", "900-1100=-30", "--json")
    assert (done.status, done.json["frames"]) == (1, pytest.approx(10 * RATE, abs=2400))
    assert cli("filter", "a.mp3", "b.wav", "--filter", "notch:hz=50").status == 0
    assert soundfile.info("b.wav").frames == done.json["frames"]
    assert (
        cli("log", "a.mp3", "--start", 8)
        .out.splitlines()[1]
        .split(",")[6]
        .startswith(("1000.", "999.9"))
    )


@pytest.mark.parametrize("kind", ["ogg libvorbis", "mp3 libmp3lame", "wav pcm_s16le"])
def test_a_change_of_rate_ends_it_with_a_warning_and_fails_filter(cli, kind):
    first, second = (
        encoded("a", kind, programme(2)),
        encoded("b", kind, programme(2, 2), rate=32000),
    )
    Path("ab").write_bytes(Path(first).read_bytes() + Path(second).read_bytes())
    report = cli("analyze", "ab", "--json").json
    assert report["frames"] == RATE
    assert "the last 3.0 s are left out" in report["warnings"][0]
    done = cli("filter", "ab", "c.wav", "--filter", "notch:hz=50")
    assert (done.status, "c.wav is not written" in done.err) == (2, True)
    assert not Path("c.wav").exists()


def test_joined_wavs_on_a_pipe():
    data = Path(wav("a.wav", cosine(997, -60), subtype="PCM_24")).read_bytes()
    text = fftop("analyze", "-", input=data * 3).stdout.decode()
    assert "144000 frames" in text
    assert "peak -60.00" in text


def header(data_bytes, *, width=2, bits=16, rate=RATE):
    format_ = struct.pack("<HHIIHH", 1, 1, rate, rate * width, width, bits)
    sizes = (36 + data_bytes) % 2**32, data_bytes % 2**32
    return struct.pack(
        "<4sI8sI16s4sI", b"RIFF", sizes[0], b"WAVEfmt ", 16, format_, b"data", sizes[1]
    )


@pytest.mark.parametrize("stated", [2**32 + 2 * RATE, 2**32 - 1, 2**31, 2 * RATE, 0])
def test_a_wav_beyond_4_gib(cli, stated):
    tone = np.rint(cosine(997, -20) * 2**15).astype("<i2").tobytes()
    with open("a.wav", "wb") as file:  # sparse
        file.write(header(stated))
        file.seek(2**32, 1)
        file.write(tone)
    report = cli("analyze", "a.wav", "--start", repr(2**31 / RATE), "--json").json
    assert report["frames"] == RATE
    assert report["channels"][0]["rms_db"] == pytest.approx(-20, abs=0.01)


@pytest.mark.parametrize("after", [b"LIST\x64\0\0\0" + b"x" * 100, b"TAG" + b"y" * 125, bytes(500)])
def test_what_follows_the_samples_is_no_sound(after):
    Path("a.wav").write_bytes(header(200) + b"\1\0" * 100 + after)
    assert decoded("a.wav")[0].tolist() == [[2**-15]] * 100


def test_arecords_24_bits_in_four_bytes(cli):
    codes = np.rint(cosine(997, -30) * 2**23).astype("<i4")
    start = header(4 * RATE, width=4, bits=24)
    raw = "--format", "s24_32le", "--rate", RATE, "--channels", 1
    for words in (codes, codes & 0xFFFFFF):
        assert b"rms -30.00" in fftop("analyze", "-", input=start + words.tobytes()).stdout
        words.tofile("a.raw")
        assert "rms -30.00" in cli("analyze", "a.raw", *raw).out
    for words in (codes, codes & 0xFFFFFF, codes << 8):
        Path("a.wav").write_bytes(start + words.tobytes())
        assert "rms -30.00" in cli("analyze", "a.wav").out


@pytest.mark.parametrize("muxer", ["wav", "aiff", "nut"])
@pytest.mark.parametrize("codec", ["pcm_mulaw", "pcm_alaw", "pcm_u8"])
def test_clipping_is_counted_at_each_codings_full_scale(cli, muxer, codec):
    kind = f"{muxer} {codec}"
    for db, share in ((3, 0.5), (-1, 0)):
        encoded("a", kind, cosine(997, db)[:, None].clip(-1, 1))
        clipped = cli("analyze", "a", "--json").json["channels"][0]["clipped"]
        assert clipped / RATE == pytest.approx(share, abs=0.03 * share / 0.5)


@pytest.mark.parametrize("suffix", ["bin", "amr", "mp3", "aac", "au", "wav", "g722", "ul", "ac3"])
def test_what_is_no_audio_is_refused(cli, suffix):
    smooth = np.sin(2 * np.pi * 50 * np.arange(60000) / 1000).tobytes()
    for data in (smooth, np.random.default_rng(1).bytes(200_000)):
        Path(f"a.{suffix}").write_bytes(data)
        cli("analyze", f"a.{suffix}").assert_refused(f"a.{suffix}")


def test_a_list_does_not_lead_ffmpeg_to_another_file(cli):
    encoded("other.ts", "mpegts mp2", programme(2))
    lists = {
        "a.ffconcat": b"ffconcat version 1.0\nfile other.ts\n",
        "a.m3u8": b"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nother.ts\n#EXT-X-ENDLIST\n",
    }
    for name, text in lists.items():
        Path(name).write_bytes(text + b"#\1\2\n")  # so that it is no table either
        assert len(ffmpeg_samples(name, 2)) > RATE / 2
        cli("analyze", name).assert_refused("no audio")
