"""A server on the loopback through which ffmpeg gets everything that comes by http or https.

Left to itself, ffmpeg would show the address in the list of processes, check no certificate of
an HLS segment, and report a file that is cut short as ended. So fftop makes the requests, and
ffmpeg sees only the relay's addresses. The relay is also set as ffmpeg's proxy, so a request
for any other address arrives here too, and is refused.
"""

import base64
import contextlib
import re
import secrets
import socket
import threading
from collections import OrderedDict
from collections.abc import Mapping
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from urllib.parse import urlsplit

from dsp.basics.errors import StreamError
from dsp.basics.threads import BackgroundThread
from dsp.sources.network import failures, playlists
from dsp.sources.network.address import Address
from dsp.sources.network.download import Download, download_stream, resolve_entry
from dsp.sources.network.fetching import Fetcher

# The relay remembers the addresses in the last few versions of each playlist, and no older ones.
KEPT_PLAYLIST_VERSIONS = 4
MIN_ADDRESSES = 1000
MAX_ADDRESSES = 200_000  # a day of one-second segments in each of two playlists
ACCEPT_TIMEOUT_S = 0.2  # closing a socket does not end accept() on every system


class Relay:
    """Serves one stream to one ffmpeg. Creating it makes the first request, which may raise."""

    def __init__(self, address: Address) -> None:
        self._address, self._fetcher = address, Fetcher(address)
        self.failure: StreamError | None = None  # the first request or transfer that failed
        self.break_cause = ""  # why some of the sound could not be fetched, if so
        self.has_playlist_ended = False
        self._served_playlists: set[str] = set()
        self._is_closed = False
        self._lock = threading.Lock()
        self._urls: OrderedDict[str, str] = OrderedDict()  # by our path, least recently used first
        self._paths: dict[str, str] = {}
        self._playlist_lines: dict[str, int] = {}  # of each playlist's latest version, by its url
        self._kept_addresses = MIN_ADDRESSES
        first = download_stream(self._fetcher)
        self.is_hls = first.playlist is not None
        self.is_radio = first.is_radio
        self.head, self.total_bytes = first.head, first.total_bytes
        self._first: Download | None = first
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(ACCEPT_TIMEOUT_S)
        self._host = f"127.0.0.1:{self._listener.getsockname()[1]}"
        # It reaches ffmpeg by the environment, which other users cannot read.
        login = f"fftop:{secrets.token_hex(16)}"
        self._authorization = f"Basic {base64.b64encode(login.encode()).decode()}"
        self.proxy = f"http://{login}@{self._host}"
        self.url = self._local_url(first.url)
        BackgroundThread("relay", self._accept).start()

    def _local_url(self, url: str) -> str:
        """Return the relay's address for `url`. It keeps the suffix, which ffmpeg checks."""
        with self._lock:
            if url not in self._paths:
                suffix = re.search(r"\.[A-Za-z0-9]{1,5}$", urlsplit(url).path)
                self._paths[url] = f"/{secrets.token_hex(12)}{suffix[0] if suffix else ''}"
            path = self._paths[url]
            self._urls[path] = url
            self._urls.move_to_end(path)
            if len(self._urls) > self._kept_addresses:
                _, oldest_url = self._urls.popitem(last=False)
                del self._paths[oldest_url]
        return f"http://{self._host}{path}"

    def _make_room_for(self, url: str, playlist: str) -> None:
        """Arrange to remember the entries of the playlist at `url`, and that address itself."""
        with self._lock:
            self._playlist_lines[url] = len(playlist.splitlines())
            needed = KEPT_PLAYLIST_VERSIONS * sum(self._playlist_lines.values())
            self._kept_addresses = min(MIN_ADDRESSES + needed, MAX_ADDRESSES)
        self._local_url(url)  # a live playlist is asked for again, but nothing names it again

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
        url = self._urls.get(request.path.removeprefix(f"http://{self._host}"))
        given = request.headers.get("Proxy-Authorization", "")
        is_ffmpeg = secrets.compare_digest(given.encode(), self._authorization.encode())
        # Only `self.url` can be seen by others. The rest are random, and are not challenged,
        # because ffmpeg forgets a segment's byte range when it has to log in.
        if not is_ffmpeg and (url is None or self.url.endswith(request.path)):
            challenge = {"Proxy-Authenticate": 'Basic realm="fftop"', "Content-Length": 0}
            _send_head(request, HTTPStatus.PROXY_AUTHENTICATION_REQUIRED, challenge)
            return
        wanted = re.fullmatch(r"bytes=(\d+)-(\d*)", request.headers.get("Range", ""))
        from_byte = int(wanted[1]) if wanted else 0
        last_byte = int(wanted[2]) if wanted and wanted[2] else None
        try:
            if url is None or self.break_cause:
                raise self.failure or failures.leads_elsewhere(self._address)
            download, self._first = self._first, None
            download = download or Download(self._fetcher, url, from_byte)
            with contextlib.closing(download):
                if download.playlist is None:
                    self._send_body(request, download, from_byte, last_byte)
                else:
                    self._make_room_for(url, download.playlist)
                    self._send_playlist(request, download.playlist, download.url)
                    self._served_playlists.add(url)
        except StreamError as error:
            # ffmpeg tries every variant of a stream, and needs only one.
            is_variant = request.path.endswith(".m3u8") and url not in self._served_playlists
            self._note_failure(error, is_break=not is_variant)
            _send_head(request, HTTPStatus.NOT_FOUND, {"Content-Length": 0})

    def _note_failure(self, error: StreamError, *, is_break: bool) -> None:
        """Record a failure. After a break nothing more is served.

        ffmpeg would skip a missing segment, and join the sound on either side without a gap.
        """
        self.failure = self.failure or error
        if is_break and not self.break_cause:
            self.break_cause = error.cause

    def _send_playlist(self, request: BaseHTTPRequestHandler, playlist: str, url: str) -> None:
        def relayed(entry: str) -> str:
            return self._local_url(resolve_entry(self._address, url, entry))

        text = playlists.rewrite_hls(playlist, relayed)
        self.has_playlist_ended |= "#EXT-X-ENDLIST" in text
        body = text.encode()
        headers = {"Content-Length": len(body), "Content-Type": "application/vnd.apple.mpegurl"}
        _send_head(request, HTTPStatus.OK, headers)
        request.wfile.write(body)

    def _send_body(
        self, request: BaseHTTPRequestHandler, download: Download, start: int, last: int | None
    ) -> None:
        """Send the bytes from `start` to `last`. ffmpeg can seek in any file of known length."""
        total, stop = download.total_bytes, None
        if total is None:
            _send_head(request, HTTPStatus.OK, {})
        else:
            stop = total if last is None else min(total, last + 1)
            headers = {
                "Content-Range": f"bytes {start}-{stop - 1}/{total}",
                "Content-Length": max(0, stop - start),
            }
            _send_head(request, HTTPStatus.PARTIAL_CONTENT, headers)
        try:
            for piece in download.pieces(start, stop):
                if self._is_closed:
                    return
                request.wfile.write(piece)
        except StreamError as error:
            self._note_failure(error, is_break=True)

    def close(self) -> None:
        self._is_closed = True
        if first := self._first:
            first.close()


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
