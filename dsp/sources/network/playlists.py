"""Tells playlists and web pages from sound, and rewrites the addresses in an HLS playlist."""

import re
from collections.abc import Callable

BYTE_ORDER_MARK = b"\xef\xbb\xbf"
URI_ATTRIBUTE = re.compile(r'URI=(?:"([^"]*)"?|([^,\s]*))')
STATION_LIST_START = re.compile(rb"(?i)#EXTM3U|\[playlist\]|(#[ -~]*\s+)*[a-z][a-z0-9+.-]+://")


def _text_start(head: bytes) -> bytes:
    return head.removeprefix(BYTE_ORDER_MARK).lstrip()


def is_playlist(head: bytes) -> bool:
    """Return whether a body that begins with `head` is an M3U, HLS or PLS playlist."""
    return STATION_LIST_START.match(_text_start(head)) is not None


def is_hls(playlist: str) -> bool:
    return "#EXT-X-" in playlist


def describe_text(head: bytes) -> str | None:
    """Name the kind of document that begins with `head`; None if it may be sound."""
    start = _text_start(head).lower()
    if start.startswith(b"ffconcat"):
        return "a list of files for ffmpeg, which is not followed"
    if start.startswith(b"<") and b"<mpd" in start:
        return "a DASH manifest, which is not supported"
    if re.match(rb"<(!doctype|html|head|body|\?xml|!--|script|title|h1|asx)", start):
        return "a web page"
    return None


def _lines(playlist: str) -> list[str]:
    """Split a playlist wherever ffmpeg would, so that no address hides within a line."""
    lines = re.split(r"[\r\n\0]", playlist.removeprefix("\ufeff"))
    return [line.strip() for line in lines if line.strip()]


def first_station(playlist: str) -> str | None:
    """Return the first entry of a plain M3U or a PLS playlist."""
    lines = _lines(playlist)
    if lines and lines[0].lower().startswith("[playlist]"):
        entries = [line.partition("=")[2] for line in lines if re.match(r"(?i)file\d+ *=", line)]
    else:
        entries = [line for line in lines if not line.startswith("#")]
    return entries[0].strip() if entries else None


def rewrite_hls(playlist: str, replace: Callable[[str], str]) -> str:
    """Pass every address in an HLS playlist through `replace`: segments, keys, maps, playlists."""

    def replace_attribute(match: re.Match[str]) -> str:
        return f'URI="{replace(match[1] or match[2] or "")}"'

    lines = []
    for line in _lines(playlist):
        if not line.startswith("#"):
            lines.append(replace(line))
        elif line.startswith(("#EXT-X-KEY", "#EXT-X-MAP", "#EXT-X-MEDIA:")):
            lines.append(URI_ATTRIBUTE.sub(replace_attribute, line))
        else:
            lines.append(line)
    return "\n".join(lines) + "\n"
