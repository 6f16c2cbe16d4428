"""Small HTTP and RTSP servers on the loopback, for the tests of network sources."""

import base64
import contextlib
import os
import re
import socketserver
import ssl
import struct
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote


def clear_proxies(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)


def ffmpeg(*arguments):
    subprocess.run(["ffmpeg", "-v", "error", "-nostdin", "-y", *map(str, arguments)], check=True)


def basic(login):
    return "Basic " + base64.b64encode(login.encode()).decode()


class _InBackground:
    daemon_threads = True

    def __enter__(self):
        self.closing = threading.Event()
        self.port = self.server_address[1]
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()


class WebRequest(BaseHTTPRequestHandler):
    def do_GET(self):
        server, name = self.server, unquote(self.path.partition("?")[0][1:])
        server.requests.append((self.path, self.headers))
        with contextlib.suppress(OSError):
            if server.login and self.headers["Authorization"] != basic(server.login):
                self.answer(401, {"WWW-Authenticate": 'Basic realm="test"'})
            elif name in server.routes:
                server.routes[name](self)
            elif (server.folder / name).is_file():
                self.send_file((server.folder / name).read_bytes())
            else:
                self.answer(404)

    def answer(self, status, headers=None, body=b""):
        self.send_response(status, f"for {self.path}")  # as servers do, it repeats the query
        for name, value in (headers or {}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def send_file(self, data):
        wanted = re.match(r"bytes=(\d+)-", self.headers["Range"] or "")
        start = int(wanted[1]) if wanted and self.server.has_ranges else 0
        headers = {"Content-Length": len(data) - start}
        if start:
            headers["Content-Range"] = f"bytes {start}-{len(data) - 1}/{len(data)}"
        self.answer(206 if start else 200, headers, data[start:][: self.server.bytes_per_answer])

    def log_message(self, *_):
        pass


class WebServer(_InBackground, ThreadingHTTPServer):
    """Serves `folder`. A function in `routes` answers for its path instead."""

    def __init__(self, folder, certificate=None):
        super().__init__(("127.0.0.1", 0), WebRequest)
        self.folder, self.routes, self.requests = folder, {}, []
        self.login, self.has_ranges, self.bytes_per_answer = None, True, None
        self.url = f"http{'s' if certificate else ''}://127.0.0.1:{self.server_address[1]}"
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate, certificate.with_suffix(".key"))
            self.socket = context.wrap_socket(self.socket, server_side=True)

    def redirect(self, name, to):
        self.routes[name] = lambda request: request.answer(302, {"Location": to})


class RtspRequest(socketserver.StreamRequestHandler):
    SDP = "v=0\r\ns=test\r\nt=0 0\r\nm=audio 0 RTP/AVP 96\r\na=rtpmap:96 L16/8000/1\r\n"
    PACKET_FRAMES = 400

    def handle(self):
        with contextlib.suppress(OSError):
            while request := "".join(
                iter(lambda: self.rfile.readline().decode().strip("\r\n"), "")
            ):
                self.answer(request)

    def answer(self, request):
        status, headers, body = "200 OK", "Session: 1\r\n", ""
        self.server.requests.append(request)
        if basic(self.server.login) not in request:
            status, headers = "401 Unauthorized", 'WWW-Authenticate: Basic realm="test"\r\n'
        elif "/camera" not in request:
            status = "404 Not Found"
        elif request.startswith("DESCRIBE"):
            body = self.SDP
        elif request.startswith("SETUP"):
            headers += "Transport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n"
        number = re.search(r"CSeq: (\d+)", request)[1]
        head = f"RTSP/1.0 {status}\r\nCSeq: {number}\r\n{headers}Content-Length: {len(body)}\r\n"
        self.wfile.write(f"{head}\r\n{body}".encode())
        if request.startswith("PLAY"):
            self.play()
            raise ConnectionError

    def play(self):
        samples = self.server.samples.astype(">i2")
        for number, start in enumerate(range(0, len(samples), self.PACKET_FRAMES)):
            packet = struct.pack(">BBHII", 0x80, 96, number, start, 1)
            packet += samples[start : start + self.PACKET_FRAMES].tobytes()
            self.wfile.write(struct.pack(">cBH", b"$", 0, len(packet)) + packet)
        self.server.hang_up.wait(30)


class RtspCamera(_InBackground, socketserver.ThreadingTCPServer):
    """Plays 16-bit `samples` at 8 kHz from /camera, to whoever knows `login`."""

    def __init__(self, samples, login):
        super().__init__(("127.0.0.1", 0), RtspRequest)
        self.samples, self.login, self.requests = samples, login, []
        self.hang_up = threading.Event()
