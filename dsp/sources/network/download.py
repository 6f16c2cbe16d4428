"""Reads the body of an HTTP response: a playlist whole, and sound piece by piece."""

import contextlib
import http.client
from collections.abc import Iterator
from http import HTTPStatus
from urllib.parse import urljoin

from dsp.basics.errors import StreamError
from dsp.sources.network import failures, playlists
from dsp.sources.network.address import Address
from dsp.sources.network.fetching import Fetcher, is_web_address

COPY_BYTES = 2**16
HEAD_BYTES = 512  # enough to tell a playlist or a page from sound
MAX_PLAYLIST_BYTES = 2**24
MAX_NESTED_STATION_LISTS = 4
# Some radio servers state a length of about 2**30, 2**31 or 2**32 in place of none.
PLACEHOLDER_LENGTHS = (1073741824, 2147483647, 4294967295)
READ_ERRORS = (OSError, ValueError, http.client.HTTPException)


class Download:
    """One response, from byte `from_byte` or before. Creating it may raise StreamError."""

    def __init__(self, fetcher: Fetcher, url: str, from_byte: int = 0) -> None:
        self._fetcher = fetcher
        self._response = response = fetcher.get(url, from_byte)
        self.url: str = response.url  # after redirects
        self.is_radio = any(name.lower().startswith("icy-") for name in response.headers)
        self._first_byte = from_byte if response.status == HTTPStatus.PARTIAL_CONTENT else 0
        self.total_bytes = self._stated_total()
        self.playlist: str | None = None  # all of the body, if it is a playlist
        try:
            self.head = response.read(HEAD_BYTES)
            if not self._first_byte and playlists.is_playlist(self.head):
                self.playlist = self._read_playlist()
        except READ_ERRORS as error:
            self.close()
            if isinstance(error, TimeoutError):
                raise failures.no_sound_in_time(fetcher.address) from None
            raise failures.from_exception(fetcher.address, error) from None

    def _stated_total(self) -> int | None:
        """Return the size of the whole file, or None for a stream that states none."""
        length = self._response.length
        whole = self._response.headers.get("Content-Range", "").rpartition("/")[2]
        if self._response.status == HTTPStatus.PARTIAL_CONTENT and whole.isdecimal():
            return int(whole)
        if length is None or length in PLACEHOLDER_LENGTHS or self.is_radio:
            return None
        return self._first_byte + length

    def _read_playlist(self) -> str:
        body = self.head + self._response.read(MAX_PLAYLIST_BYTES)
        if self._response.length:
            raise ConnectionError
        self.close()
        return body.decode(errors="replace")

    def pieces(self, start: int, stop: int | None) -> Iterator[bytes]:
        """Yield the bytes from `start` to `stop`, or raise StreamError if they break off.

        If the server ignores ranges, the bytes before `start` are read and dropped.
        """
        position, data = self._first_byte, self.head
        while data:
            yield data[max(0, start - position) : None if stop is None else stop - position]
            position += len(data)
            if stop is not None and position >= stop:
                return
            data = self._read_on(position)
        if stop is not None:
            raise failures.from_exception(self._fetcher.address, ConnectionError())

    def _read_on(self, position: int) -> bytes:
        try:
            data = self._response.read1(COPY_BYTES)
        except READ_ERRORS as error:
            if isinstance(error, ConnectionError) and (data := self._resume(position)):
                return data
            raise failures.from_exception(self._fetcher.address, error) from None
        return data or self._resume(position)

    def _resume(self, position: int) -> bytes:
        """Ask for the rest of a file, since servers hang up on a monitor that is paused.

        Returns the first bytes of the rest, or none if the server cannot give it.
        """
        self.close()
        if self.total_bytes is None:
            return b""
        with contextlib.suppress(StreamError):
            rest = Download(self._fetcher, self.url, position)
            if (rest._first_byte, rest.total_bytes) == (position, self.total_bytes):
                self._response = rest._response
                return rest.head
            rest.close()
        return b""

    def close(self) -> None:
        self._response.close()


def resolve_entry(address: Address, base: str, entry: str) -> str:
    """Return the full address of a playlist's entry, which must be http or https."""
    with contextlib.suppress(ValueError):
        url = urljoin(base, entry)
        if is_web_address(url):
            return url
    raise failures.leads_elsewhere(address)


def download_stream(fetcher: Fetcher) -> Download:
    """Request the user's address, and go on to the first entry of a station's playlist."""
    address = fetcher.address
    url = address.without_login
    for _ in range(MAX_NESTED_STATION_LISTS):
        download = Download(fetcher, url)
        what = playlists.describe_text(download.head) if download.head else "empty"
        if what:
            download.close()
            raise failures.not_sound(address, what)
        if download.playlist is None or playlists.is_hls(download.playlist):
            return download
        entry = playlists.first_station(download.playlist)
        if not entry:
            break
        url = resolve_entry(address, download.url, entry)
    raise failures.not_sound(address, "a playlist that names no stream")
