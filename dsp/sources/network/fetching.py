"""Makes a stream's HTTP requests: checks certificates, follows redirects and logs in."""

import base64
import http.client
import io
import ssl
import urllib.error
import urllib.request
from functools import cached_property
from http import HTTPStatus
from typing import Any, cast
from urllib.parse import quote, urljoin, urlsplit

from dsp.basics.errors import StreamError
from dsp.sources.network import failures
from dsp.sources.network.address import URL_PUNCTUATION, Address

ANSWER_TIMEOUT_S = 6.0  # so that the user is told within 10 s of starting fftop
MAX_REDIRECTS = 8
REDIRECTS = (301, 302, 303, 307, 308)


class _IcyResponse(http.client.HTTPResponse):
    """A response that may begin "ICY 200 OK", as those of SHOUTcast 1 do."""

    def _read_status(self) -> tuple[str, int, str]:
        if cast(io.BufferedReader, self.fp).peek(7).startswith(b"ICY 200"):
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


class Fetcher:
    """Fetches a stream, and whatever its playlists and redirects name, over http or https."""

    def __init__(self, address: Address) -> None:
        self._address = address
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
            raise failures.from_exception(self._address, error.reason) from None
        except StreamError:
            raise
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise failures.from_exception(self._address, error) from None

    def _follow_redirects(self, url: str, from_byte: int) -> http.client.HTTPResponse:
        for _ in range(MAX_REDIRECTS + 1):
            if not is_web_address(url):
                raise failures.leads_elsewhere(self._address)
            response = self._request(quote(url.partition("#")[0], URL_PUNCTUATION), from_byte)
            if response.status in (HTTPStatus.OK, HTTPStatus.PARTIAL_CONTENT):
                return response
            response.close()
            if response.status not in REDIRECTS or "Location" not in response.headers:
                break
            url = urljoin(url, response.headers["Location"])
        raise failures.from_status(self._address, response.status)

    def _may_log_in(self, url: str) -> bool:
        """Return whether `url` is on the server that the password was given for."""
        address, parts = self._address, urlsplit(url)
        is_same_host = parts.netloc.lower() == address.host.lower()
        is_as_secure = parts.scheme in (address.scheme, "https")
        return address.user is not None and is_same_host and is_as_secure

    def _request(self, url: str, from_byte: int) -> http.client.HTTPResponse:
        request = urllib.request.Request(url, headers={"User-Agent": "fftop", "Accept": "*/*"})
        if from_byte:
            request.add_header("Range", f"bytes={from_byte}-")
        if not self._may_log_in(url):
            return self._send(request)
        login = f"{self._address.user}:{self._address.password}".encode()
        request.add_header("Authorization", f"Basic {base64.b64encode(login).decode()}")
        response = self._send(request)
        challenge = response.headers.get("WWW-Authenticate", "")
        if response.status == HTTPStatus.UNAUTHORIZED and challenge.lower().startswith("digest "):
            response.close()
            request.add_header("Authorization", self._digest(request, challenge))
            return self._send(request)
        return response

    def _digest(self, request: urllib.request.Request, challenge: str) -> str:
        """Answer a Digest challenge, which many cameras make."""
        passwords: Any = urllib.request.HTTPPasswordMgrWithDefaultRealm()
        passwords.add_password(None, request.full_url, self._address.user, self._address.password)
        fields = urllib.request.parse_http_list(challenge.partition(" ")[2])
        handler = urllib.request.HTTPDigestAuthHandler(passwords)
        answer = handler.get_authorization(request, urllib.request.parse_keqv_list(fields))
        return f"Digest {answer}"

    def _send(self, request: urllib.request.Request) -> http.client.HTTPResponse:
        response = self._opener.open(request, timeout=ANSWER_TIMEOUT_S)
        return cast(http.client.HTTPResponse, response)
