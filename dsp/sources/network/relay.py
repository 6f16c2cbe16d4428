"""A server on the loopback through which ffmpeg gets everything that comes by http or https.

Left to itself, ffmpeg would show the address in the list of processes, check no certificate of
an HLS segment, and report a file that is cut short as ended. So fftop makes the requests, and
ffmpeg sees only the relay's addresses. The relay is also set as ffmpeg's proxy, so a request
for any other address arrives here too, and is refused.
"""

import base64
import contextlib
import http.client
import re
import secrets
import socket
import threading
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from urllib.parse import urljoin, urlsplit

from dsp.basics.errors import StreamError
from dsp.basics.threads import BackgroundThread
from dsp.sources.network import failures, playlists
from dsp.sources.network.address import Address
from dsp.sources.network.fetching import Fetcher, is_web_address

COPY_BYTES = 2**16
HEAD_BYTES = 512  # enough to tell a playlist or a page from sound
MAX_PLAYLIST_BYTES = 2**24
MAX_NESTED_STATION_LISTS = 4
MAX_ADDRESSES = 200_000  # remembered; a day of one-second segments in each of two playlists
# Some radio servers state a length of about 2**30, 2**31 or 2**32 in place of none.
PLACEHOLDER_LENGTHS = (1073741824, 2147483647, 4294967295)
READ_ERRORS = (OSError, ValueError, http.client.HTTPException)


@dataclass
class _Answer:
    """A server's response, of which `head` has been read."""

    response: http.client.HTTPResponse
    head: bytes
    first_byte: int  # the position of `head` in the file
    total_bytes: int | None
    playlist: str | None = None  # all of the body, if it is a playlist


class Relay:
    """Serves one stream to one ffmpeg. Creating it makes the first request, which may raise."""

    def __init__(self, address: Address) -> None:
        self._address, self._fetcher = address, Fetcher(address)
        self.failure: StreamError | None = None  # the first request or transfer that failed
        self.has_playlist_ended = False
        self._is_closed = False
        self._lock = threading.Lock()
        self._urls: OrderedDict[str, str] = OrderedDict()  # by the relay's path
        self._paths: dict[str, str] = {}
        self._count = 0
        first = self._open_first()
        self.is_hls = first.playlist is not None
        self.is_radio = any(name.lower().startswith("icy-") for name in first.response.headers)
        self.has_length = first.total_bytes is not None and not self.is_hls
        self._first: _Answer | None = first
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.2)  # closing does not end accept() on every system
        self._host = f"127.0.0.1:{self._listener.getsockname()[1]}"
        # It reaches ffmpeg by the environment, which other users cannot read.
        login = f"fftop:{secrets.token_hex(16)}"
        self._authorization = f"Basic {base64.b64encode(login.encode()).decode()}"
        self.proxy = f"http://{login}@{self._host}"
        self.url = self._local_url(first.response.url)
        BackgroundThread("relay", self._accept).start()

    def _open_first(self) -> _Answer:
        """Request the address, and go on to the first entry of a station's playlist."""
        url: str | None = self._address.without_login
        for _ in range(MAX_NESTED_STATION_LISTS):
            if url is None:
                break
            answer = self._fetch(url, 0)
            what = playlists.describe_text(answer.head) if answer.head else "empty"
            if what:
                answer.response.close()
                raise failures.not_sound(self._address, what)
            if answer.playlist is None or playlists.is_hls(answer.playlist):
                return answer
            entry = playlists.first_station(answer.playlist)
            url = entry and self._resolve(answer.response.url, entry)
        raise failures.not_sound(self._address, "a playlist that names no stream")

    def _resolve(self, base: str, reference: str) -> str:
        """Return the full address of a playlist's entry, which must be http or https."""
        with contextlib.suppress(ValueError):
            url = urljoin(base, reference)
            if is_web_address(url):
                return url
        raise failures.leads_elsewhere(self._address)

    def _fetch(self, url: str, from_byte: int) -> _Answer:
        response = self._fetcher.get(url, from_byte)
        first_byte = from_byte if response.status == HTTPStatus.PARTIAL_CONTENT else 0
        length = None if response.length in PLACEHOLDER_LENGTHS else response.length
        answer = _Answer(response, b"", first_byte, length and first_byte + length)
        try:
            answer.head = response.read(HEAD_BYTES)
            if not first_byte and playlists.is_playlist(answer.head):
                body = answer.head + response.read(MAX_PLAYLIST_BYTES)
                if response.length:
                    raise ConnectionError
                answer.playlist = body.decode(errors="replace")
                response.close()
        except READ_ERRORS as error:
            response.close()
            if isinstance(error, TimeoutError):
                raise failures.no_sound_in_time(self._address) from None
            raise failures.from_exception(self._address, error) from None
        return answer

    def _local_url(self, url: str) -> str:
        """Return the relay's address for `url`. It keeps the suffix, which ffmpeg checks."""
        with self._lock:
            if url not in self._paths:
                suffix = re.search(r"\.[A-Za-z0-9]{1,5}$", urlsplit(url).path)
                self._count += 1
                self._paths[url] = f"/{self._count}{suffix[0] if suffix else ''}"
            path = self._paths[url]
            self._urls[path] = url
            self._urls.move_to_end(path)
            if len(self._urls) > MAX_ADDRESSES:
                del self._paths[self._urls.popitem(last=False)[1]]
        return f"http://{self._host}{path}"

    def _accept(self) -> None:
        with self._listener:
            while not self._is_closed:
                with contextlib.suppress(OSError):
                    client, _ = self._listener.accept()
                    BackgroundThread("relay-request", partial(self._handle, client)).start()

    def _handle(self, client: socket.socket) -> None:
        with client, contextlib.suppress(OSError):  # ffmpeg hangs up whenever it seeks
            _RelayRequest(client, ("", 0), self)  # type: ignore[arg-type]

    def serve(self, request: BaseHTTPRequestHandler) -> None:
        """Answer one of ffmpeg's requests."""
        given = request.headers.get("Proxy-Authorization", "")
        if not secrets.compare_digest(given.encode(), self._authorization.encode()):
            challenge = {"Proxy-Authenticate": 'Basic realm="fftop"', "Content-Length": 0}
            _send_head(request, HTTPStatus.PROXY_AUTHENTICATION_REQUIRED, challenge)
            return
        wanted = re.fullmatch(r"bytes=(\d+)-(\d*)", request.headers.get("Range", ""))
        from_byte = int(wanted[1]) if wanted else 0
        last_byte = int(wanted[2]) if wanted and wanted[2] else None
        try:
            url = self._urls.get(request.path.removeprefix(f"http://{self._host}"))
            if url is None:
                raise failures.leads_elsewhere(self._address)
            answer, self._first = self._first, None
            answer = answer or self._fetch(url, from_byte)
            with answer.response:
                if answer.playlist is None:
                    self._send_body(request, answer, from_byte, last_byte)
                else:
                    self._send_playlist(request, answer.playlist, answer.response.url)
        except StreamError as error:
            self.failure = self.failure or error
            _send_head(request, HTTPStatus.NOT_FOUND, {"Content-Length": 0})

    def _send_playlist(self, request: BaseHTTPRequestHandler, playlist: str, url: str) -> None:
        text = playlists.rewrite_hls(playlist, lambda to: self._local_url(self._resolve(url, to)))
        self.has_playlist_ended |= "#EXT-X-ENDLIST" in text
        body = text.encode()
        headers = {"Content-Length": len(body), "Content-Type": "application/vnd.apple.mpegurl"}
        _send_head(request, HTTPStatus.OK, headers)
        request.wfile.write(body)

    def _send_body(
        self, request: BaseHTTPRequestHandler, answer: _Answer, start: int, last: int | None
    ) -> None:
        """Copy a body from byte `start`, reading up to it if the server ignores ranges."""
        total = answer.total_bytes
        if total is None or (self.is_radio and not self.is_hls):
            stop = None
            _send_head(request, HTTPStatus.OK, {})
        else:
            stop = total if last is None else min(total, last + 1)
            headers = {
                "Content-Range": f"bytes {start}-{stop - 1}/{total}",
                "Content-Length": max(0, stop - start),
            }
            _send_head(request, HTTPStatus.PARTIAL_CONTENT, headers)
        position, data = answer.first_byte, answer.head
        while data and not self._is_closed:
            end = None if stop is None else stop - position
            request.wfile.write(data[max(0, start - position) : end])
            position += len(data)
            if stop is not None and position >= stop:
                return
            try:
                data = answer.response.read1(COPY_BYTES)
                if not data and stop is not None:
                    raise ConnectionError
            except READ_ERRORS as error:
                self.failure = self.failure or failures.from_exception(self._address, error)
                return

    def close(self) -> None:
        self._is_closed = True
        if first := self._first:
            first.response.close()


def _send_head(request: BaseHTTPRequestHandler, status: int, headers: Mapping[str, object]) -> None:
    request.send_response_only(status)
    for name, value in {**headers, "Connection": "close"}.items():
        request.send_header(name, str(value))
    request.end_headers()


class _RelayRequest(BaseHTTPRequestHandler):
    """Parses one request, and hands it to the relay, which stands in for the server."""

    server: Relay  # type: ignore[assignment]

    def do_GET(self) -> None:
        self.server.serve(self)

    def log_message(self, format: str, *args: object) -> None:
        pass
