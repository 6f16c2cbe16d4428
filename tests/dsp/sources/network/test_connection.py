"""Opening streams from real servers on the loopback, with the real ffmpeg."""

import socket
import subprocess
import time
import urllib.error
import urllib.request
from contextlib import closing

import numpy as np
import psutil
import pytest
import soundfile

from dsp.basics.errors import StreamError
from dsp.sources.choice import SourceChoice, open_source
from dsp.sources.network import fetching
from dsp.sources.network.address import parse_address
from dsp.sources.network.connection import Connection
from dsp.sources.network.relay import Relay
from tests.support.tools import need
from tests.support.web import RtspCamera, WebServer, clear_proxies, ffmpeg

pytestmark = pytest.mark.heavy

RATE_HZ = 48000
SAMPLES = np.random.default_rng(1).integers(-8000, 8000, (4 * RATE_HZ, 2)).astype(np.int16)
HLS_START = "#EXTM3U\n#EXT-X-TARGETDURATION:4\n"


@pytest.fixture
def web(tmp_path, monkeypatch):
    need("ffmpeg")
    clear_proxies(monkeypatch)
    soundfile.write(tmp_path / "a.wav", SAMPLES, RATE_HZ)
    with WebServer(tmp_path) as server:
        yield server


def encode(web, name, *flags):
    ffmpeg("-i", web.folder / "a.wav", *flags, web.folder / name)
    return web.folder / name


def make_hls(web, *flags):
    return encode(web, "a.m3u8", "-hls_time", 1, "-hls_list_size", 0, *flags)


def connect(url, **conversion):
    return closing(Connection(parse_address(url), **conversion))


def read(source, frames=np.inf):
    pieces, deadline = [], time.monotonic() + 30
    while sum(map(len, pieces)) < frames and (block := source.read(4096)) is not None:
        pieces.append(block.samples)
        assert time.monotonic() < deadline
    return np.concatenate(pieces)


def decoded(path):
    ffmpeg("-i", path, "-c:a", "pcm_f64le", path.with_name("decoded.wav"))
    return soundfile.read(path.with_name("decoded.wav"))[0]


def error_of(url):
    with pytest.raises(StreamError) as raised, connect(url + "?token=SECRET"):
        pass
    assert raised.value.remedy
    assert "SECRET" not in str(raised.value)
    return raised.value.cause


@pytest.mark.parametrize(
    ("name", "flags", "has_ranges"),
    [
        ("b.wav", [], False),
        ("b.wav", ["-c:a", "pcm_f32le"], True),
        ("b.wav", ["-c:a", "pcm_s24le", "-ac", 6], True),
        ("b.flac", [], True),
        ("b.mp3", [], False),
        ("b.ogg", [], True),
        ("b.m4a", ["-b:a", "320k"], True),
        ("b.m4a", ["-b:a", "320k"], False),
    ],
)
def test_a_file_on_a_server_is_the_local_file(web, name, flags, has_ranges):
    path, web.has_ranges = encode(web, name, *flags), has_ranges
    web.redirect("moved", f"/{name}")
    with open_source(SourceChoice(path=str(path))) as local, connect(f"{web.url}/moved") as remote:
        samples = read(remote)
        np.testing.assert_array_equal(samples, decoded(path))
        assert samples.shape == read(local).shape  # by another decoder, which rounds differently
        for field in ("rate_hz", "channels", "clip_level", "bits", "is_float", "speakers"):
            assert getattr(remote.info, field) == getattr(local.info, field), field
        assert (remote.is_live, remote.why_broken, remote.messages) == (False, "", [])


@pytest.mark.parametrize("name", ["b.wav", "b.flac", "b.mp3"])
def test_a_transfer_that_is_cut_short_says_so(web, name):
    web.has_ranges, web.bytes_per_answer = False, encode(web, name).stat().st_size // 2
    with connect(f"{web.url}/{name}") as connection:
        assert len(read(connection)) < len(SAMPLES)
        assert "closed the connection" in connection.why_broken


@pytest.mark.parametrize("name", ["b.wav", "b.flac", "b.mp3"])
def test_a_file_that_is_truncated_on_the_server_says_so(web, name):
    data = encode(web, name).read_bytes()
    (web.folder / name).write_bytes(data[: len(data) // 8 * 4])
    with connect(f"{web.url}/{name}") as connection:
        read(connection)
        assert connection.why_broken or connection.messages


def test_sound_that_is_shorter_than_its_film_is_not_cut_short(web):
    encode(web, "film.mkv", "-f", "lavfi", "-i", "color=d=6:s=64x64", "-c:a", "flac")
    with connect(f"{web.url}/film.mkv") as connection:
        np.testing.assert_array_equal(read(connection), SAMPLES / 32768)
        assert (connection.why_broken, connection.messages) == ("", [])


def test_the_relay_serves_nobody_who_only_knows_the_command_line(web):
    with closing(Relay(parse_address(f"{web.url}/a.wav"))) as relay:
        with pytest.raises(urllib.error.HTTPError, match="407") as raised:
            urllib.request.build_opener().open(relay.url)
        raised.value.close()


def test_live_wav_at_a_low_rate_opens_on_its_first_seconds(web):
    data = bytearray(encode(web, "b.wav", "-ar", 11025, "-ac", 1).read_bytes())
    length_at = data.index(b"data") + 4
    data[length_at : length_at + 4] = b"\xff" * 4
    web.routes["live"] = lambda request: (request.answer(200, {}, data), web.closing.wait())
    with connect(f"{web.url}/live") as connection:
        assert (connection.is_live, connection.info.rate_hz) == (True, 11025)
        assert not connection._relay.failure


def test_joined_wavs_are_not_taken_for_the_first_alone(web):
    (web.folder / "two.wav").write_bytes(2 * (web.folder / "a.wav").read_bytes())
    with connect(f"{web.url}/two.wav") as connection:
        read(connection)
        assert "goes on past" in connection.why_broken


def test_joined_flacs_are_warned_of(web):
    (web.folder / "two.flac").write_bytes(2 * encode(web, "b.flac").read_bytes())
    with connect(f"{web.url}/two.flac") as connection:
        read(connection)
        assert [message.code for message in connection.messages] == ["longer-than-header"]


def test_an_entry_that_escapes_rewriting_is_still_not_opened(web, monkeypatch):
    monkeypatch.setattr("dsp.sources.network.playlists.rewrite_hls", lambda text, _: text)
    for to in (encode(web, "b.ts").as_uri(), f"{web.url}/b.ts"):
        (web.folder / "a.m3u8").write_text(f"{HLS_START}#EXTINF:4,\n{to}\n#EXT-X-ENDLIST\n")
        assert "not followed" in error_of(f"{web.url}/a.m3u8")
    assert not any("b.ts" in path for path, _ in web.requests)


def test_a_broken_transfer_is_resumed(web):
    web.bytes_per_answer = 200_001
    with connect(f"{web.url}/a.wav") as connection:
        np.testing.assert_array_equal(read(connection), SAMPLES / 32768)
        assert not connection.why_broken


def test_a_file_without_a_length_ends_if_it_states_its_duration(web):
    data = encode(web, "b.flac").read_bytes()
    web.routes["made"] = lambda request: request.answer(200, {}, data)
    with connect(f"{web.url}/made", rate_hz=24000, channels=1) as connection:
        assert read(connection).shape == (4 * 24000, 1)
        assert (connection.is_live, connection.why_broken) == (False, "")


@pytest.mark.parametrize(
    ("start", "playlist"),
    [
        (b"HTTP/1.0 200 OK\r\nicy-name: test\r\n\r\n", "#EXTM3U\n#EXTINF:-1,Test\nlive\n"),
        (b"HTTP/1.0 200 OK\r\n\r\n", "{url}/live\r\n"),
        (b"ICY 200 OK\r\n\r\n", "[playlist]\nNumberOfEntries=1\nFile1={url}/live\n"),
    ],
)
def test_a_station_is_live_and_is_found_through_its_playlist(web, start, playlist):
    path = encode(web, "b.mp3", "-write_xing", 0)
    web.routes["live"] = lambda r: (r.wfile.write(start + path.read_bytes()), web.closing.wait())
    (web.folder / "list").write_text(playlist.format(url=web.url))
    with connect(f"{web.url}/list") as connection:
        assert connection.is_live
        np.testing.assert_array_equal(read(connection, RATE_HZ)[:RATE_HZ], decoded(path)[:RATE_HZ])


@pytest.mark.parametrize("kind", ["plain", "fmp4", "one file", "encrypted"])
def test_finished_hls_behind_a_password_is_read_whole(web, kind):
    (web.folder / "k.bin").write_bytes(bytes(range(16)))
    (web.folder / "key").write_text(f"k.bin\n{web.folder / 'k.bin'}\n")
    expected = decoded(make_hls(web))
    if kind == "fmp4":
        expected = decoded(make_hls(web, "-hls_segment_type", "fmp4"))
    elif kind == "one file":
        make_hls(web, "-hls_flags", "single_file")
    elif kind == "encrypted":
        make_hls(web, "-hls_key_info_file", web.folder / "key")
    variants = [f"#EXT-X-STREAM-INF:BANDWIDTH=1\n{name}.m3u8\n" for name in ("gone", "a")]
    (web.folder / "all").write_text("#EXTM3U\n" + "".join(variants))
    web.login = "me:p@ss"
    with connect(web.url.replace("//", "//me:p@ss@") + "/all") as connection:
        np.testing.assert_array_equal(read(connection), expected)
        assert (connection.is_live, connection.why_broken, connection.messages) == (False, "", [])


def test_live_hls_follows_its_playlist(web):
    playlist = make_hls(web)
    expected, whole = decoded(playlist), playlist.read_text()
    playlist.write_text(whole.partition("a2.ts")[0] + "a2.ts\n")
    with connect(f"{web.url}/a.m3u8") as connection:
        assert connection.is_live
        (web.folder / "next").write_text(whole)
        (web.folder / "next").replace(playlist)
        np.testing.assert_array_equal(read(connection), expected)


def test_sound_is_not_joined_across_a_missing_segment(web):
    expected = decoded(make_hls(web))
    (web.folder / "a2.ts").unlink()
    with connect(f"{web.url}/a.m3u8") as connection:
        samples = read(connection)
        np.testing.assert_array_equal(samples, expected[: len(samples)])
        assert "404" in connection.why_broken


def assert_no_secret_in_process_list():
    commands = [" ".join(child.cmdline()) for child in psutil.Process().children()]
    decoders = [command for command in commands if "pcm_f64le" in command]
    assert decoders
    assert "SECRET" not in str(decoders)


def test_rtsp(web):
    with RtspCamera(SAMPLES[:32000, 0], "me:SECRET'/@") as camera:
        url = f"rtsp://me:SECRET'%2F%40@127.0.0.1:{camera.port}"
        with connect(f"{url}/camera?key=SECRET'") as connection:
            assert (connection.is_live, connection.info.rate_hz) == (True, 8000)
            samples = read(connection, 24000)[:24000, 0]
            assert_no_secret_in_process_list()
        camera.hang_up.set()
        np.testing.assert_array_equal(samples, SAMPLES[:24000, 0] / 32768)
        assert "/camera?key=SECRET' " in camera.requests[0]
        assert "not found" in error_of(f"{url}/other")
        assert "rejected" in error_of(f"rtsp://me:SECRET@127.0.0.1:{camera.port}/camera")


@pytest.mark.parametrize("passphrase", ["SECRET-right", "SECRET-wrong"])
def test_srt(web, passphrase):
    path = encode(web, "b.ts")
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        url = f"srt://127.0.0.1:{free.getsockname()[1]}?passphrase="
    command = ["ffmpeg", "-v", "quiet", "-nostdin", "-re", "-i", path, "-c", "copy", "-f", "mpegts"]
    with subprocess.Popen([*command, f"{url}SECRET-right&mode=listener"]) as sender:
        try:
            if passphrase == "SECRET-wrong":
                with pytest.raises(StreamError, match="rejected the passphrase"):
                    Connection(parse_address(url + passphrase))
                return
            with connect(url + passphrase) as connection:
                samples = read(connection, RATE_HZ)[:RATE_HZ]
                assert_no_secret_in_process_list()
            np.testing.assert_array_equal(samples, decoded(path)[:RATE_HZ])
        finally:
            sender.kill()


@pytest.mark.parametrize("scheme", ["http", "rtsp"])
def test_a_server_that_refuses_or_never_answers(web, scheme, monkeypatch):
    monkeypatch.setattr(fetching, "ANSWER_TIMEOUT_S", 0.3)
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        url = f"{scheme}://me:SECRET@127.0.0.1:{server.getsockname()[1]}/a"
        assert "refused" in error_of(url)
        server.listen()
        monkeypatch.setattr("dsp.sources.network.connection.OPEN_TIMEOUT_S", 1)
        assert "does not answer" in error_of(url)


def test_an_unknown_host(web, monkeypatch):
    def no_such_name(*_, **__):
        raise socket.gaierror(socket.EAI_NONAME, "unknown")

    monkeypatch.setattr(socket, "getaddrinfo", no_such_name)
    assert "is not known" in error_of(f"{web.url}/a.wav")


def test_each_failure_has_its_own_message(web, monkeypatch):
    def endless_page(request):
        request.answer(200, {}, b"\n<!DOCTYPE html>")
        while not web.closing.is_set():
            request.wfile.write(b"<p>news</p>" * 100)

    web.routes |= {"page": endless_page, "closed": lambda request: request.answer(403)}
    web.redirect("loop", "/loop")
    ffmpeg("-f", "lavfi", "-i", "color=d=1:s=64x64", web.folder / "film.mkv")
    (web.folder / "words.mp3").write_text("no sound here\n" * 500)
    (web.folder / "empty").touch()
    for name, cause in {
        "gone": "not found",
        "closed": "forbidden",
        "loop": "redirects without end",
        "page": "a web page",
        "film.mkv": "no audio track",
        "words.mp3": "holds no sound",
        "empty": "empty",
    }.items():
        assert cause in error_of(f"{web.url}/{name}").replace(f"/{name}", "")
    web.login = "me:right"
    assert "needs a password" in error_of(f"{web.url}/a.wav")
    assert "rejected" in error_of(web.url.replace("//", "//me:SECRET@") + "/a.wav")
    monkeypatch.setenv("PATH", str(web.folder))
    assert "needs ffmpeg" in error_of(f"{web.url}/a.wav")


@pytest.mark.parametrize(
    "playlist",
    [
        HLS_START + "#EXTINF:4,\n{to}\n#EXT-X-ENDLIST\n",
        HLS_START + "#EXTINF:4,\0{to}\n#EXT-X-ENDLIST\n",
        HLS_START + '#EXT-X-MAP:URI="{to}"\n#EXTINF:4,\nb.ts\n#EXT-X-ENDLIST\n',
        HLS_START + "#EXT-X-KEY:METHOD=AES-128,URI={to}\n#EXTINF:4,\nb.ts\n#EXT-X-ENDLIST\n",
        "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\ninner.m3u8\n",
        HLS_START + "#EXTINF:4,\nmoved.ts\n#EXT-X-ENDLIST\n",
        "[playlist]\nFile1={to}\n",
        "#EXTM3U\nmoved.ts\n",
        "ffconcat version 1.0\nfile {to}\n",
        '<?xml version="1.0"?><MPD><BaseURL>{to}</BaseURL></MPD>',
    ],
)
def test_a_playlist_leads_to_no_file_and_no_other_protocol(web, playlist):
    path = encode(web, "b.ts")
    with socket.create_server(("127.0.0.1", 0)) as other:
        other.setblocking(False)
        for to in (path.as_uri(), f"concat:{path}", f"tcp://127.0.0.1:{other.getsockname()[1]}"):
            web.redirect("moved.ts", to)
            (web.folder / "inner.m3u8").write_text(f"{HLS_START}#EXTINF:4,\n{to}\n#EXT-X-ENDLIST\n")
            (web.folder / "list.m3u8").write_text(playlist.format(to=to))
            assert error_of(f"{web.url}/list.m3u8").endswith(("not followed", "not supported"))
        with pytest.raises(BlockingIOError):
            other.accept()


def test_a_password_is_not_sent_on_to_another_server(web):
    with WebServer(web.folder) as other:
        web.redirect("moved", f"{other.url}/a.wav")
        with connect(web.url.replace("//", "//me:SECRET@") + "/moved?SECRET"):
            assert_no_secret_in_process_list()
    assert web.requests[0][1]["Authorization"]
    assert {headers["Authorization"] for _, headers in other.requests} == {None}


def make_certificate(path, name):
    need("openssl")
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]
    names = ["-subj", "/CN=test", "-addext", f"subjectAltName={name}"]
    files = ["-keyout", path.with_suffix(".key"), "-out", path]
    subprocess.run(
        ["openssl", "req", "-x509", *key, *names, *files], check=True, capture_output=True
    )
    return path


def test_certificates_are_checked_at_every_step(web, monkeypatch):
    certificate = make_certificate(web.folder / "own.pem", "IP:127.0.0.1")
    encode(web, "b.ts")
    with WebServer(web.folder, certificate) as secure:
        web.redirect("moved", f"{secure.url}/b.ts")
        (web.folder / "a.m3u8").write_text(
            f"{HLS_START}#EXTINF:4,\n{secure.url}/b.ts\n#EXT-X-ENDLIST\n"
        )
        urls = [f"{secure.url}/b.ts", f"{web.url}/moved", f"{web.url}/a.m3u8"]
        for url in urls:
            assert "is not trusted" in error_of(url)
        assert not secure.requests
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        for url in urls:
            with connect(url) as connection:
                assert len(read(connection)) >= len(SAMPLES)


def test_a_trusted_certificate_for_another_host_is_refused(web, monkeypatch):
    certificate = make_certificate(web.folder / "other.pem", "DNS:other.test")
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    with WebServer(web.folder, certificate) as secure:
        assert "mismatch" in error_of(f"{secure.url}/a.wav")


def test_a_redirect_may_name_a_path_in_raw_utf8(web):
    (web.folder / "a.wav").rename(web.folder / "música.wav")
    web.redirect("old", "/música.wav".encode().decode("latin-1"))  # the bytes, unescaped
    with connect(f"{web.url}/old") as connection:
        assert connection.info.frames == len(SAMPLES)


def serve_behind_digest(web, *challenges):
    """Return the address, with a login, of a file that is sent for any Digest answer by MD5."""

    def answer(request):
        if 'algorithm="MD5"' in request.headers["Authorization"]:
            request.send_file((web.folder / "a.wav").read_bytes())
            return
        request.send_response(401)
        for challenge in challenges:
            request.send_header("WWW-Authenticate", challenge)
        request.end_headers()

    web.routes["camera"] = answer
    return web.url.replace("//", "//admin:secret@") + "/camera"


DIGEST = 'Digest realm="camera", nonce="1", qop="auth", algorithm='


def test_a_digest_login_takes_the_challenge_that_it_can_answer(web):
    url = serve_behind_digest(web, DIGEST + "SHA-512-256", DIGEST + "MD5")
    with connect(url) as connection:
        assert connection.info.frames == len(SAMPLES)


@pytest.mark.parametrize("challenge", [DIGEST + "SHA-512-256", DIGEST, "Digest stale=false"])
def test_a_digest_login_that_cannot_be_made_is_explained(web, challenge):
    url = serve_behind_digest(web, challenge)
    with pytest.raises(StreamError, match="kind of Digest login"), connect(url):
        pass


def test_the_relay_forgets_old_segments_of_a_broadcast_but_not_its_playlist(web):
    def send_new_segments(request):
        names = (f"{len(web.requests)}-{number}.ts" for number in range(500))
        playlist = HLS_START + "".join(f"#EXTINF:1,\n{name}\n" for name in names)
        request.answer(200, body=playlist.encode())

    web.routes["live.m3u8"] = send_new_segments
    with closing(Relay(parse_address(f"{web.url}/live.m3u8"))) as relay:
        as_ffmpeg = urllib.request.build_opener(urllib.request.ProxyHandler({"http": relay.proxy}))
        for _ in range(30):
            with as_ffmpeg.open(relay.url) as response:
                assert response.read().count(b".ts") == 500
        assert len(relay._urls) < 30 * 500 / 2
