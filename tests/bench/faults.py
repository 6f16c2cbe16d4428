"""Seconds to notice a fault, and to end, while recording and playing the tone."""

import signal
import time

from tests.bench.loopback import loopback, started, until_sent, watch
from tests.bench.results import report

ENDINGS = {
    "q": lambda terminal: terminal.press("q"),
    "Ctrl+C": lambda terminal: terminal.press("\x03"),
    "SIGTERM": lambda terminal: terminal.process.terminate(),
    "SIGHUP": lambda terminal: terminal.process.send_signal(signal.SIGHUP),
    "hang-up": lambda terminal: terminal.hang_up(),
}


def run():
    for fault in ("", "stop", "suspend"):
        noticed_s, ended_s = [], {}
        for name, end in ENDINGS.items():
            with loopback() as server, started() as terminal:
                terminal.press("rT")
                watch(terminal, 2)
                if fault:
                    getattr(server, fault)()
                    noticed_s.append(until_sent(terminal, "LOST"))
                began = time.monotonic()
                end(terminal)
                terminal.process.wait(10) if terminal.master is None else terminal.wait_exit()
                ended_s[name] = time.monotonic() - began
        state = f"server {fault or 'well'}"
        if fault:
            report(f"{state}: input lost, worst of 5", max(noticed_s), most=2)
        report(
            f"{state}: slowest ending", max(ended_s.values()), max(ended_s, key=ended_s.get), most=2
        )
