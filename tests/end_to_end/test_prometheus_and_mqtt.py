"""The manual's unit, rule and MQTT line, on real Prometheus, node_exporter and mosquitto."""

import contextlib
import json
import socket
import subprocess
import urllib.parse
import urllib.request
from pathlib import Path

import pytest

from tests.support.manual import blocks
from tests.support.tools import FFTOP, ROOT, fftop, need, wait_until, which

pytestmark = pytest.mark.heavy
PAGE = ROOT / "docs/reference/unattended.md"
LOOPBACK = "127.0.0.1"


def spare_port():
    with socket.create_server((LOOPBACK, 0)) as spare:
        return spare.getsockname()[1]


@pytest.fixture
def start():
    started = []

    def start_one(*command, **options):
        quiet = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL) | options
        started.append(subprocess.Popen([str(part) for part in command], **quiet))
        return started[-1]

    yield start_one
    for process in started:
        process.kill()
        process.wait()


def is_listening(port):
    with contextlib.suppress(OSError), socket.create_connection((LOOPBACK, port)):
        return True


def query(port, expression):
    """Values by source."""
    address = f"http://{LOOPBACK}:{port}/api/v1/query?query={urllib.parse.quote(expression)}"
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with contextlib.suppress(OSError), opener.open(address) as reply:
        found = json.load(reply)["data"]["result"]
        return {one["metric"].get("source"): float(one["value"][1]) for one in found}
    return {}


def test_three_logs_are_scraped_and_a_killed_one_goes_stale(start):
    need("prometheus", "prometheus-node-exporter")
    exporter, server = spare_port(), spare_port()
    logs = {
        db: start(
            *(FFTOP, "log", "--signal", f"sine:hz=1000,db={db}", "--measure", "levels"),
            *("--every", 0.5, "--spl-offset", 80, "--metrics", f"at{db}.prom"),
        )
        for db in (-20, -30, -40)
    }
    start(
        *("prometheus-node-exporter", f"--web.listen-address={LOOPBACK}:{exporter}"),
        *(
            "--collector.disable-defaults",
            "--collector.textfile",
            "--collector.textfile.directory=.",
        ),
    )
    # The manual's rules, in seconds for its minutes.
    rules = blocks(PAGE, "yaml")[0].replace("> 60", "> 4").replace("m\n", "s\n")
    Path("rules.yml").write_text(rules)
    Path("prometheus.yml").write_text(
        "global: {scrape_interval: 500ms, evaluation_interval: 500ms}\nrule_files: [rules.yml]\n"
        f"scrape_configs: [{{job_name: node, "
        f"static_configs: [{{targets: ['{LOOPBACK}:{exporter}']}}]}}]\n"
    )
    start(
        *("prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data"),
        f"--web.listen-address={LOOPBACK}:{server}",
    )
    levels = wait_until(lambda: len(found := query(server, "fftop_leq_db")) == 3 and found)
    assert sorted(levels.values()) == pytest.approx([40, 50, 60], abs=0.01)
    assert query(server, "node_textfile_scrape_error") == {None: 0}
    quiet, middle, loud = sorted(levels, key=levels.get)

    def firing(alert):
        return set(query(server, f'ALERTS{{alertname="{alert}",alertstate="firing"}}'))

    wait_until(lambda: firing("TooLoud") == {loud} and not firing("NotListening"))
    logs[-40].kill()
    wait_until(lambda: firing("NotListening") == {quiet})
    logs[-20].terminate()
    wait_until(lambda: query(server, "fftop_up") == {quiet: 1, middle: 1, loud: 0})
    wait_until(lambda: not firing("TooLoud"))


def test_silence_reaches_a_subscriber(start):
    need("mosquitto", "mosquitto_sub", "ffmpeg")
    port = spare_port()
    Path("broker.conf").write_text(f"listener {port} {LOOPBACK}\nallow_anonymous true\n")
    start(which("mosquitto"), "-c", "broker.conf")
    wait_until(lambda: is_listening(port))
    with Path("heard").open("w") as received:
        flags = "-h", LOOPBACK, "-p", port, "-t", "fftop/#", "-d"
        start("stdbuf", "-oL", "mosquitto_sub", *flags, stdout=received)
    wait_until(lambda: "Subscribed" in Path("heard").read_text())
    fftop("generate", "sine:hz=1000,db=-80", "--seconds", 15, "-o", "stream.wav", check=True)
    line = next(block for block in blocks(PAGE, "shell") if "mosquitto_pub" in block)
    stand_ins = {
        "fftop log": f"{FFTOP} log",
        "https://radio.example/live": "stream.wav",
        "-h broker": f"-h {LOOPBACK} -p {port}",
    }
    for in_manual, here in stand_ins.items():
        assert in_manual in line  # or the command would reach for another host
        line = line.replace(in_manual, here)
    assert subprocess.run(["sh", "-c", line], check=False).returncode == 1
    [message] = wait_until(lambda: [x for x in Path("heard").read_text().splitlines() if "{" in x])
    event = json.loads(message)
    assert (event["limit"], event["level_db"]) == ("min 100-10000=-60", pytest.approx(-80, abs=0.5))


def test_promtool_and_systemd_accept_what_the_manual_gives():
    need("promtool", "systemd-analyze")
    flags = "--seconds 2 --bands 3 --measure levels,pitch,loudness,distortion --max 45-65=-60"
    fftop("log", "--demo", *flags.split(), "--strongest", "--metrics", "m.prom")
    Path("rules.yml").write_text(blocks(PAGE, "yaml")[0])
    Path("fftop.service").write_text(blocks(PAGE, "ini")[0].replace("/usr/local/bin/fftop", FFTOP))
    for command in (
        "promtool check metrics < m.prom",
        "promtool check rules rules.yml >/dev/null",
        "systemd-analyze verify ./fftop.service",
    ):
        done = subprocess.run(command, shell=True, capture_output=True, text=True, check=False)
        assert (done.returncode, done.stdout + done.stderr) == (0, "")
    assert "fftop_l90_db" in Path("m.prom").read_text()
