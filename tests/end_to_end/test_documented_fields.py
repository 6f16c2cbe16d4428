"""The manual's page of formats names every JSON field and CSV column that the commands write."""

import csv
import json
import re
from dataclasses import fields
from pathlib import Path

import pytest

from dsp.basics.settings import Settings
from dsp.sources.devices.device import Device
from tests.support.tools import ROOT
from tui.commands.devices import _json_object

PAGE = ROOT / "docs/reference/formats.md"
EVERYTHING = (
    *("--demo", "--seconds", 1, "--bands", 1, "--max", "45-65=-60", "--spl-offset", 94),
    *("--measure", "pitch,distortion,loudness,transfer,levels,findings"),
)


def named_in(*headings):
    """The names in code spans and indented lines of these sections, and of the introduction."""
    introduction, *sections = PAGE.read_text().split("\n## ")
    by_heading = dict(section.split("\n", 1) for section in sections)
    text = introduction + "".join(by_heading[heading] for heading in headings)
    spans = re.findall(r"`([^`\n]+)`", text) + re.findall(r"(?m)^    (\S+)$", text)
    return {name for span in spans for name in span.split(",")}


def keys_of(value):
    """Every key at any depth, but for the settings, which the page of commands lists."""
    if isinstance(value, list):
        return set().union(*map(keys_of, value))
    if not isinstance(value, dict):
        return set()
    assert set(value.get("settings", ())) <= {setting.name for setting in fields(Settings)}
    return set(value) | keys_of([inner for key, inner in value.items() if key != "settings"])


def columns_of(text):
    return set(next(csv.reader(text.splitlines())))


def test_report_and_snapshot(cli):
    keys = keys_of(json.loads(cli("analyze", *EVERYTHING, "--json", "--csv", "s.csv").out))
    assert {"level_dbc", "coherence", "ok"} <= keys
    assert keys - named_in("Reports", "Checks") == set()
    saved = columns_of(Path("s.csv").read_text()) | set(json.loads(Path("s.json").read_text()))
    assert saved - named_in("Snapshots and recordings") == set()


def test_check(cli):
    keys = keys_of(json.loads(cli("check", "--signal", "sine:hz=50", "--json").out))
    assert "is_fault" in keys
    assert keys - named_in("Checks") == set()


def test_log(cli):
    columns = columns_of(cli("log", *EVERYTHING, "--strongest").out)
    assert {"band_1000_db", "glitches"} <= columns
    columns = {re.sub(r"band_[\d.]+_db", "band_1000_db", column) for column in columns}
    assert columns - named_in("Logs", "Reports") == set()


@pytest.mark.heavy
def test_response(cli):
    cli("sweep", "--seconds", 0.5, "--decay", 1, "--stimulus-out", "sweep.wav")
    printed = cli("response", "sweep.wav", "--stimulus", "sweep.wav", "--json").out
    keys = keys_of(json.loads(printed))
    assert {"gain_db", "t30_s"} <= keys
    assert keys - named_in("Responses") - {"code", "is_warning", "text"} == set()


def test_eq(cli):
    Path("room.frd").write_text("20 74\n35 76\n45 85\n58 76\n20000 75\n")
    keys = keys_of(json.loads(cli("eq", "room.frd", "--json").out))
    assert "q" in keys
    assert keys - named_in("Filter files") == set()


def test_devices():
    keys = keys_of(_json_object(Device(0, "a card", "ALSA", 2, 2, 48000)))
    assert "host_api" in keys
    assert keys - named_in("Device lists") == set()
