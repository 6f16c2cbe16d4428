"""Makes a stream's HTTP requests: checks certificates, follows redirects and logs in."""

import base64
import contextlib
import http.client
import ssl
import urllib.error
import urllib.request
from functools import cached_property
from http import HTTPStatus
from typing import cast
from urllib.parse import SplitResult, quote, unquote, urljoin, urlsplit

from dsp.basics.errors import StreamError
from dsp.sources.network import failures
from dsp.sources.network.address import URL_PUNCTUATION, Address

ANSWER_TIMEOUT_S = 6.0  # so that the user is told within 10 s of starting fftop
MAX_REDIRECTS = 8
REDIRECTS = (301, 302, 303, 307, 308)


class _IcyResponse(http.client.HTTPResponse):
    """A response that may begin "ICY 200 OK", as those of SHOUTcast 1 do."""

    def _read_status(self) -> tuple[str, int, str]:
        if self.fp.peek(7).startswith(b"ICY 200"):
            self.fp.readline(256)
            return "HTTP/1.0", 200, "OK"
        return super()._read_status()  # type: ignore[misc, no-any-return]


class _IcyConnection(http.client.HTTPConnection):
    response_class = _IcyResponse


class _WebHandler(urllib.request.AbstractHTTPHandler):
    """Opens http and https addresses. The system's certificates are loaded at first need."""

    http_request = https_request = urllib.request.AbstractHTTPHandler.do_request_

    @cached_property
    def _context(self) -> ssl.SSLContext:
        return ssl.create_default_context()

    def http_open(self, request: urllib.request.Request) -> http.client.HTTPResponse:
        return self.do_open(_IcyConnection, request)

    def https_open(self, request: urllib.request.Request) -> http.client.HTTPResponse:
        return self.do_open(http.client.HTTPSConnection, request, context=self._context)


def is_web_address(url: str) -> bool:
    return url.lower().startswith(("http://", "https://"))


def _redirect_target(url: str, response: http.client.HTTPResponse) -> str:
    """Return the full address to which the response to `url` redirects."""
    # Python reads a header as Latin-1, so this gives back the server's bytes, which may be UTF-8.
    location = quote(response.headers["Location"], URL_PUNCTUATION + "#", encoding="latin-1")
    return urljoin(url, location)


def _digest_challenges(response: http.client.HTTPResponse) -> list[str]:
    """Return the fields of each Digest challenge. A server makes one for each of its algorithms."""
    if response.status != HTTPStatus.UNAUTHORIZED:
        return []
    challenges = response.headers.get_all("WWW-Authenticate", [])
    return [text.removeprefix("Digest ") for text in challenges if text.startswith("Digest ")]


def _answer_digest(
    request: urllib.request.Request, challenges: list[str], user: str, password: str
) -> str | None:
    """Return the Authorization header for the first challenge that urllib can answer, or None."""
    passwords = urllib.request.HTTPPasswordMgrWithDefaultRealm()
    passwords.add_password(None, request.full_url, user, password)
    handler = urllib.request.HTTPDigestAuthHandler(passwords)
    for challenge in challenges:
        # These are urllib's errors for an empty field, an unknown algorithm and an unknown qop.
        with contextlib.suppress(IndexError, ValueError, urllib.error.URLError):
            fields = urllib.request.parse_keqv_list(urllib.request.parse_http_list(challenge))
            if answer := handler.get_authorization(request, fields):
                return f"Digest {answer}"
    return None


class Fetcher:
    """Fetches a stream, and whatever its playlists and redirects name, over http or https."""

    def __init__(self, address: Address) -> None:
        self.address = address
        # Not urllib's usual opener, which also opens files and ftp.
        self._opener = urllib.request.OpenerDirector()
        self._opener.add_handler(urllib.request.ProxyHandler())
        self._opener.add_handler(urllib.request.HTTPCookieProcessor())
        self._opener.add_handler(_WebHandler())

    def get(self, url: str, from_byte: int = 0) -> http.client.HTTPResponse:
        """Return the successful response, whose `url` is the final one, or raise StreamError."""
        try:
            return self._follow_redirects(url, from_byte)
        except urllib.error.URLError as error:
            raise failures.from_exception(self.address, error.reason) from None
        except StreamError:
            raise
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise failures.from_exception(self.address, error) from None

    def _follow_redirects(self, url: str, from_byte: int) -> http.client.HTTPResponse:
        for _ in range(MAX_REDIRECTS + 1):
            if not is_web_address(url):
                raise failures.leads_elsewhere(self.address)
            response = self._request(quote(url.partition("#")[0], URL_PUNCTUATION), from_byte)
            if response.status in (HTTPStatus.OK, HTTPStatus.PARTIAL_CONTENT):
                return response
            response.close()
            if response.status not in REDIRECTS or "Location" not in response.headers:
                break
            url = _redirect_target(url, response)
        raise failures.from_status(self.address, response.status)

    def _login_for(self, parts: SplitResult) -> tuple[str, str] | None:
        """Return the user and password for a request. The user's go only to their own server."""
        if parts.username is not None:  # as a playlist or a redirect gave them
            return unquote(parts.username), unquote(parts.password or "")
        address = self.address
        is_same_host = parts.netloc.lower() == address.host.lower()
        is_as_secure = parts.scheme in (address.scheme, "https")
        if address.user is not None and is_same_host and is_as_secure:
            return address.user, address.password
        return None

    def _request(self, url: str, from_byte: int) -> http.client.HTTPResponse:
        parts = urlsplit(url)
        bare_url = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        request = urllib.request.Request(bare_url, headers={"User-Agent": "fftop", "Accept": "*/*"})
        if from_byte:
            request.add_header("Range", f"bytes={from_byte}-")
        login = self._login_for(parts)
        if login:
            basic = base64.b64encode(":".join(login).encode()).decode()
            request.add_header("Authorization", f"Basic {basic}")
        response = self._send(request)
        challenges = _digest_challenges(response)  # as many cameras make
        if login and challenges:
            response.close()
            answer = _answer_digest(request, challenges, *login)
            if answer is None:
                raise failures.unknown_digest(self.address)
            request.add_header("Authorization", answer)
            response = self._send(request)
        response.url = url  # relative entries of a playlist keep its login
        return response

    def _send(self, request: urllib.request.Request) -> http.client.HTTPResponse:
        response = self._opener.open(request, timeout=ANSWER_TIMEOUT_S)
        return cast(http.client.HTTPResponse, response)
