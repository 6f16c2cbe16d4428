"""Listing, naming and recognising ALSA cards. tests/platforms does it on the kernel's own."""

import json
from dataclasses import replace
from types import SimpleNamespace

import pytest

from dsp.basics.errors import DeviceError, InputError
from dsp.basics.settings import Settings
from dsp.sources.devices import pulse, streams
from dsp.sources.devices.alsa import cards, probe
from dsp.sources.devices.capture import DeviceSource
from dsp.sources.devices.listing import list_devices
from dsp.sources.devices.lookup import find_input
from dsp.storage.calibration import calibration_warnings, load_calibration, store_offset
from tests.support.asound import HOLDER, FakeAlsa, FakeCard
from tests.support.config import config_file

MIC = FakeCard("UMIK1", "UMIK-1", "2")
TWIN = FakeCard("UMIK1_1", "UMIK-1", "3")
OTHER = FakeCard("Box", "Studio Box", "4.1", pcms=(0, 1))


@pytest.fixture
def alsa(tmp_path, monkeypatch):
    monkeypatch.setattr(streams, "open_input", lambda *_: SimpleNamespace(close=lambda: None))
    monkeypatch.setattr(DeviceSource, "_watch", lambda _: None)
    return FakeAlsa(tmp_path / "root", monkeypatch)


def busy(card):
    return replace(card, is_busy=True)


def indexed_names():
    return [(device.index, device.name) for device in list_devices()]


def test_a_busy_card_keeps_every_index_and_names_its_holder(alsa):
    alsa.connect(MIC, OTHER)
    when_free = indexed_names()
    alsa.connect(busy(MIC), OTHER)
    assert indexed_names() == when_free
    first = list_devices()[0]
    assert (first.input_held_by, first.inputs, first.rate_hz) == (HOLDER, 1, 96000)
    second = find_input("1")
    assert (second.name, second.portaudio_index) == ("Studio Box: USB Audio (hw:1,0)", 0)


@pytest.mark.parametrize("wanted", [None, "0", "umik", "hw:0,0", "plughw:UMIK1", "default"])
def test_a_busy_card_is_never_replaced_by_another(alsa, wanted):
    alsa.connect(busy(MIC), OTHER)
    with pytest.raises(DeviceError) as refusal:
        find_input(wanted)
    assert refusal.value.cause.endswith(f"is busy: {HOLDER} is using it")


def test_a_name_that_fits_a_busy_card_and_its_free_twin_is_ambiguous(alsa):
    alsa.connect(busy(MIC), TWIN)
    with pytest.raises(InputError, match="several"):
        find_input("umik")


def test_a_card_that_was_busy_only_while_portaudio_started_is_found(alsa):
    alsa.connect(MIC, OTHER)
    alsa.is_listed = False
    assert find_input("1").name == "Studio Box: USB Audio (hw:1,0)"
    default = find_input(None)
    assert (default.name, default.card.model) == ("default", "UMIK-1")


@pytest.mark.parametrize(
    ("wanted", "address"),
    [
        ("plughw:1,0", "hw:1,0"),
        ("hw:1", "hw:1,0"),
        ("hw:Box,1", "hw:1,1"),
        ("hw:1,1,0", "hw:1,1"),
        ("hw:CARD=Box,DEV=1", "hw:1,1"),
        ('plughw:DEV=1,CARD="Box"', "hw:1,1"),
        ("sysdefault:CARD=UMIK1", "hw:0,0"),
        ("hw:UMIK1_1", "hw:2,0"),
    ],
)
def test_arecords_names(alsa, wanted, address):
    alsa.connect(MIC, OTHER, TWIN)
    assert find_input(wanted).name.endswith(f"({address})")


@pytest.mark.parametrize("wanted", ["hw:7", "hw:0,1", "hw:UMIK", "hw:0,0,3", "hw:0,x", "hw:X=1"])
def test_names_of_no_card_are_refused(alsa, wanted):
    alsa.connect(MIC, OTHER)
    with pytest.raises(InputError):
        find_input(wanted)


@pytest.mark.parametrize("wanted", [None, "hw:0,0", "umik"])
def test_without_permission_the_audio_group_is_named(alsa, monkeypatch, wanted):
    alsa.connect(MIC)
    alsa.is_listed = False
    monkeypatch.setattr(cards, "os", SimpleNamespace(access=lambda *_: False, R_OK=4, W_OK=2))
    with pytest.raises(DeviceError, match="audio group"):
        find_input(wanted)


def test_with_no_card_one_is_to_be_plugged_in(alsa):
    with pytest.raises(DeviceError, match="Plug one in"):
        find_input(None)


def test_a_servers_source_is_listed_once_and_wins_over_the_card_that_it_holds(alsa, monkeypatch):
    source = pulse.ServerDevice("usb-umik", "UMIK-1 Mono", 48000, 1, False, ("mono",))
    monkeypatch.setattr(pulse, "sources", lambda: [source])
    monkeypatch.setattr(pulse, "defaults", lambda: (source.name, ""))
    alsa.connect(busy(MIC))
    alsa.more_devices = ["Default Source", source.description]
    assert indexed_names()[3:] == [(3, source.description)]
    assert find_input("umik").pulse_name == find_input(None).pulse_name == source.name


def test_alsa_lib_is_asked_quietly(capfd):
    if "null" not in probe.configured_names():
        pytest.skip("alsa-lib is not installed")
    assert probe.probe("null", True, (48000,)).accepted_rates_hz == (48000,)
    assert probe.probe("hw:NoSuchCard", True) == probe.Probe()
    assert capfd.readouterr().err == ""


def found_again(source):
    device = source._find_again()
    return device and device.address


@pytest.mark.parametrize("serials", [("", ""), ("70419", "70419"), ("70419", "70533")])
def test_a_lost_card_is_never_taken_up_on_its_twin(alsa, serials):
    mic, twin = replace(MIC, serial=serials[0]), replace(TWIN, serial=serials[1])
    alsa.connect(mic, twin)
    source = DeviceSource("hw:0,0", None, None)
    alsa.connect(twin)
    assert found_again(source) is None
    alsa.connect(twin, busy(mic))
    assert found_again(source) is None
    alsa.connect(twin, mic)
    assert found_again(source) == "hw:1,0"


def test_a_lost_default_is_not_taken_up_when_it_leads_to_another_card(alsa):
    alsa.connect(MIC, TWIN)
    source = DeviceSource(None, None, None)
    alsa.connect(TWIN, MIC)
    assert source._find_again() is None
    alsa.connect(MIC, TWIN)
    assert source._find_again().name == "default"


@pytest.mark.parametrize(
    ("serial", "is_known"), [("70419", True), ("", False), ("000-0001", False), ("01234", False)]
)
def test_in_another_port_a_card_is_known_only_by_a_real_serial(alsa, serial, is_known):
    alsa.connect(replace(MIC, serial=serial))
    source = DeviceSource("umik", None, None)
    calibrate("umik", 114)
    alsa.connect(replace(MIC, serial=serial, port="5"))
    assert found_again(source) == ("hw:0,0" if is_known else None)
    assert offset("umik") == (114 if is_known else None)
    assert bool(source.warnings) == bool(warnings("umik")) == (not is_known)


def info_of(wanted):
    return DeviceSource(wanted, None, None).info


def calibrate(wanted, offset_db):
    store_offset(info_of(wanted), offset_db, 94, 1000, 1)


def offset(wanted):
    return load_calibration(Settings(), info_of(wanted)).spl_offset_db


def warnings(wanted):
    return calibration_warnings(Settings(), info_of(wanted))


def store_by_name(offsets):
    """As entries were written before they said which card they are for."""
    rest = {"spl_db": 94, "tone_hz": 1000.0, "channel": 1, "date": "2026-12-21"}
    inputs = {name: {"spl_offset_db": db, **rest} for name, db in offsets.items()}
    config_file("calibration.json").write_text(json.dumps({"format": 1, "inputs": inputs}))


@pytest.mark.parametrize("serial", ["", "70419"])
def test_twins_keep_their_own_calibrations_under_new_numbers(alsa, serial):
    mic, twin = replace(MIC, serial=serial), replace(TWIN, serial=serial)
    alsa.connect(mic, twin)
    calibrate("hw:0", 114)
    assert (offset("hw:1"), warnings("hw:1")) == (None, [])
    calibrate("hw:1", 120)
    alsa.connect(OTHER, replace(twin, id=mic.id, bus=3), replace(mic, id=twin.id, bus=3))
    assert [offset(f"hw:{number}") for number in range(3)] == [None, 120, 114]


def test_the_defaults_calibration_stays_with_its_card(alsa):
    alsa.connect(MIC, OTHER)
    calibrate(None, 114)
    assert offset(None) == 114
    alsa.connect(OTHER, MIC)
    assert offset(None) is None


def test_an_entry_by_name_is_found_under_any_number_until_it_is_replaced(alsa):
    store_by_name({"UMIK-1: USB Audio (hw:0,0)": 114, "default": 100})
    alsa.connect(MIC, OTHER)
    assert (offset("umik"), offset(None), offset("hw:1")) == (114, 100, None)
    alsa.connect(OTHER, MIC)
    assert offset("umik") == 114
    calibrate("umik", 115)
    alsa.connect(MIC, OTHER)
    assert offset("umik") == 115


def test_entries_by_name_are_not_shared_out_among_twins(alsa):
    store_by_name({"UMIK-1: USB Audio (hw:0,0)": 114})
    alsa.connect(MIC, TWIN)
    assert (offset("hw:0"), offset("hw:1")) == (114, None)
    store_by_name({"UMIK-1: USB Audio (hw:2,0)": 114, "UMIK-1: USB Audio (hw:3,0)": 120})
    alsa.connect(MIC)
    assert offset("hw:0") is None
    assert "(hw:3,0)" in warnings("hw:0")[0].text


@pytest.mark.parametrize("card", [3, {"model": "a"}, {"model": [], "pcm": 0, "port": ""}])
def test_a_damaged_card_is_reported(alsa, card):
    entry = {"spl_offset_db": 114, "tone_hz": 1000, "card": card}
    config_file("calibration.json").write_text(json.dumps({"format": 1, "inputs": {"a": entry}}))
    alsa.connect(MIC)
    with pytest.raises(InputError, match="damaged"):
        offset("umik")
