"""Recognises a network address, and gives the form of it that may be shown or saved."""

import re
from dataclasses import dataclass
from urllib.parse import quote, unquote

from dsp.basics.errors import InputError

SCHEMES = ("http", "https", "rtsp", "srt")
# Two letters or more, since C://music is a path on Windows.
SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+)://")
HOST_AND_PORT = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(?::([0-9]{1,5}))?")
MAX_PORT = 65535
# Some cameras take their password in the path, as in /user=admin&password=1234.
PASSWORD_IN_PATH = re.compile(r"(?i)((?:password|passwd|pwd)=).*")
URL_PUNCTUATION = "%/:?=&@!$()*+,;~[]"  # left as it is when an address is percent-encoded


@dataclass(frozen=True, repr=False)
class Address:
    """A stream's address. As text it is `shown`, which has no user, password or query."""

    scheme: str
    host: str  # with its port, if one was given
    path: str
    query: str = ""  # with its question mark
    user: str | None = None  # user and password have their percent-escapes decoded
    password: str = ""

    @property
    def shown(self) -> str:
        path = PASSWORD_IN_PATH.sub(r"\1...", self.path)
        return f"{self.scheme}://{self.host}{path}"

    @property
    def without_login(self) -> str:
        """The address to request. It holds the query, so it must never be shown."""
        return f"{self.scheme}://{self.host}{quote(self.path + self.query, URL_PUNCTUATION)}"

    def __repr__(self) -> str:
        return self.shown


def is_address(text: str) -> bool:
    """Return whether `text` has the form of an address, of any scheme, and so names no file."""
    return SCHEME.match(text) is not None


def _split_login(rest: str) -> tuple[str | None, str] | None:
    """Split what follows "://" into the login and the remainder; None if that is ambiguous.

    People type passwords that hold @, /, ? or # without escaping them. A wrong guess at where
    one ends would show part of it, and send it to the wrong host.
    """
    authority = re.split(r"[/?#]", rest, maxsplit=1)[0]
    has_later_at = "@" in rest[len(authority) :]
    has_colon = ":" in re.sub(r"^\[.*?\]", "", authority)
    if not (has_later_at and has_colon):
        login, at, _ = authority.rpartition("@")
        return (login, rest[len(login) + 1 :]) if at else (None, rest)
    if rest.count("@") == 1 and not HOST_AND_PORT.fullmatch(authority):
        login, _, remainder = rest.partition("@")
        return login, remainder
    return None


def _parse_any_scheme(text: str) -> Address:
    scheme, _, rest = text.partition("://")
    scheme = scheme.lower()
    parts = _split_login(rest)
    if parts is None:
        raise InputError(
            f"it is not clear where the password ends in the {scheme} address",
            "Write @ as %40, except before the host; in a password, write / as %2F, ? as %3F"
            " and # as %23.",
        )
    login, remainder = parts
    if scheme != "srt":  # whose stream ids begin with #, and which has no fragments
        remainder = remainder.partition("#")[0]
    location, mark, query = remainder.partition("?")
    host, slash, path = location.partition("#")[0].partition("/")
    match = HOST_AND_PORT.fullmatch(host)
    if match is None or int(match[2] or 0) > MAX_PORT or not text.isprintable():
        raise InputError(
            f"the {scheme} address has no valid host and port, or has a control character",
            f"Write it as {scheme}://HOST:PORT/PATH, in quotes.",
        )
    if login is None:
        return Address(scheme, host, slash + path, mark + query)
    user, _, password = login.partition(":")
    return Address(scheme, host, slash + path, mark + query, unquote(user), unquote(password))


def parse_address(text: str) -> Address:
    """Parse an address that fftop can open, or raise an InputError that holds no secret."""
    scheme = text.partition("://")[0].lower()
    if scheme not in SCHEMES:
        raise InputError(
            f"{scheme}:// addresses cannot be opened",
            "Give an http, https, rtsp or srt address, or a file's path;"
            " or pipe it in: ffmpeg -i ADDRESS -f wav - | fftop -",
        )
    return _parse_any_scheme(text)


def shown_form(text: str) -> str:
    """Return an address without its login, query and fragment. Other text is unchanged."""
    if not is_address(text):
        return text
    try:
        return _parse_any_scheme(text).shown
    except InputError:
        return text.partition("://")[0] + "://..."
