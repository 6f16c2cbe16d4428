"""The ways in which a stream fails to open, each with its cause and its remedy.

No text from a server or from ffmpeg is ever quoted, because either may repeat the address.
"""

import http.client
import socket
import ssl
from http import HTTPStatus

from dsp.basics.errors import StreamError
from dsp.sources.network.address import Address


def refused(address: Address) -> StreamError:
    return StreamError(
        f"the connection for {address} was refused",
        "Check the port, and that the server is running.",
    )


def unknown_host(address: Address) -> StreamError:
    return StreamError(
        f"the host of {address} is not known", "Check its spelling, and the network."
    )


def no_answer(address: Address) -> StreamError:
    return StreamError(f"{address} does not answer", "Check the port, the server and the network.")


def no_sound_in_time(address: Address) -> StreamError:
    return StreamError(
        f"{address} answers, but sent no sound in time",
        "Check that the stream is on the air, and the speed of the network.",
    )


def not_sound(address: Address, what: str = "nothing that ffmpeg can decode") -> StreamError:
    return StreamError(
        f"{address} holds no sound: it is {what}",
        "Give the address of the stream itself, which often ends in .mp3, .aac, .ogg or .m3u8.",
    )


def no_audio_track(address: Address) -> StreamError:
    return StreamError(
        f"{address} has no audio track", "If it is a camera, turn its microphone on."
    )


def leads_elsewhere(address: Address) -> StreamError:
    return StreamError(
        f"{address} leads to a local file or another protocol, which is not followed",
        "If you trust that address, give it to fftop yourself.",
    )


def not_rtsp(address: Address) -> StreamError:
    return StreamError(
        f"{address} gave no RTSP stream that ffmpeg can play",
        "Check the port, which is usually 554, and the path in the camera's manual.",
    )


def wrong_passphrase(address: Address) -> StreamError:
    return StreamError(
        f"{address} rejected the passphrase, or needs one",
        "Check the passphrase=... in the address's query.",
    )


def unknown_digest(address: Address) -> StreamError:
    return StreamError(
        f"{address} asks for a kind of Digest login that fftop cannot make",
        "Set the server or camera to Digest with MD5, or to Basic.",
    )


def missing_ffmpeg(address: Address) -> StreamError:
    return StreamError(f"{address} needs ffmpeg, which is not on the PATH", "Install ffmpeg.")


def missing_protocol(address: Address) -> StreamError:
    return StreamError(
        f"this ffmpeg was built without {address.scheme}", "Install a full build of ffmpeg."
    )


def from_status(address: Address, status: int) -> StreamError:
    """Explain an error status of HTTP or RTSP."""
    if status == HTTPStatus.UNAUTHORIZED and address.user is None:
        return StreamError(
            f"{address} needs a password (401)",
            f"Give it as {address.scheme}://USER:PASSWORD@HOST/PATH.",
        )
    if status == HTTPStatus.UNAUTHORIZED:
        return StreamError(f"{address} rejected the user name or password (401)", "Check both.")
    if status == HTTPStatus.FORBIDDEN:
        return StreamError(
            f"access to {address} is forbidden (403)",
            "Check the password, or whether a token in the address has expired.",
        )
    if status in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
        return StreamError(
            f"{address} was not found on the server ({status})",
            "Check the path, and that the stream is on the air.",
        )
    if status < HTTPStatus.BAD_REQUEST:
        return StreamError(
            f"{address} redirects without end, or to nowhere ({status})", "Check the address."
        )
    return StreamError(
        f"the server of {address} answered with error {status}",
        "Check the address, or try again later.",
    )


def from_exception(address: Address, error: object) -> StreamError:
    """Explain a failure of Python's sockets, TLS or HTTP client."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return StreamError(
            f"the certificate for {address} is not trusted ({error.verify_message.rstrip('.')})",
            "To trust a private authority, set SSL_CERT_FILE to its certificate.",
        )
    if isinstance(error, ssl.SSLError):
        return StreamError(
            f"no secure connection could be made for {address}",
            "Check that the server speaks https on that port.",
        )
    if isinstance(error, ConnectionRefusedError):
        return refused(address)
    if isinstance(error, socket.gaierror):
        return unknown_host(address)
    if isinstance(error, TimeoutError):
        return no_answer(address)
    if isinstance(error, ConnectionError | http.client.IncompleteRead):
        return StreamError(f"the server of {address} closed the connection", "Try again later.")
    if isinstance(error, OSError) and error.strerror:
        return StreamError(f"cannot reach {address}: {error.strerror}", "Check the network.")
    return StreamError(
        f"the answer from {address} is not valid HTTP", "Check the scheme and the port."
    )
