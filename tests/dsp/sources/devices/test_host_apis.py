"""Windows' and macOS's host APIs, on device lists shaped as PortAudio gives them there."""

import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from dsp.basics import source_kinds
from dsp.basics.errors import InputError
from dsp.sources.devices import host_options, listing, portaudio_streams, streams, wasapi
from dsp.sources.devices.device import Device, DeviceStreamInfo
from dsp.sources.devices.lookup import find_input, find_output
from dsp.storage import calibration_keys
from tests.support.pilot import running_app
from tui.screens import devices as picker

MIC = "Microphone (Realtek High Definition Audio)"
ARRAY = "マイク配列 (Intel Smart Sound)"
SPEAKERS = "Speakers (Realtek High Definition Audio)"
APIS = ["MME", "Windows DirectSound", "Windows WASAPI", "Windows WDM-KS"]
LAPTOP = [  # host API, name, inputs, outputs, rate
    (0, "Microsoft Sound Mapper - Input", 2, 0, 44100),
    (0, MIC[:31], 2, 0, 44100),
    (0, ARRAY, 4, 0, 44100),
    (0, SPEAKERS[:31], 0, 2, 44100),
    (1, MIC, 2, 0, 44100),
    (2, SPEAKERS, 0, 2, 48000),
    (2, ARRAY, 4, 0, 48000),
    (2, MIC, 2, 0, 96000),
    (3, "Mic in (Realtek HD Audio Mic input)", 2, 0, 44100),
]


@pytest.fixture
def windows(monkeypatch):
    keys = "hostapi", "name", "max_input_channels", "max_output_channels", "default_samplerate"
    apis = [{"name": name} for name in APIS]
    apis[2] |= {"default_input_device": 7, "default_output_device": 5}
    fake = SimpleNamespace(
        query_hostapis=lambda: apis,
        query_devices=lambda: [dict(zip(keys, row, strict=True)) for row in LAPTOP],
        default=SimpleNamespace(device=(1, 3)),
    )
    for module in (portaudio_streams, listing, wasapi):
        monkeypatch.setattr(module, "portaudio", lambda: fake)
    return apis


def test_default_and_named_devices_are_wasapis(windows):
    assert find_input(None).index == 7
    assert find_output(None, None).index == 5
    assert find_input(MIC).index == find_input("microphone").index == 7
    assert find_input("realtek").index == 7  # which WDM-KS has under another name


def test_mme_is_reached_by_index_with_the_true_name_and_rate(windows):
    device = find_input("1")
    assert (device.host_api, device.name, device.rate_hz) == ("MME", MIC, 96000)


def test_mme_stays_the_default_where_wasapi_has_none(windows):
    windows[2]["default_input_device"] = -1
    assert find_input(None).index == 1


def test_all_of_an_arrays_channels_are_opened(windows):
    assert streams.channels_to_open(find_input(ARRAY), 2) == 4


async def test_the_picker_lists_each_input_once(windows, monkeypatch):
    monkeypatch.setattr(picker, "rescan", lambda: None)
    async with running_app("sine") as screen:
        await screen.press("i", "Realtek")
        assert screen.text.count(" ch ") == 2
        assert MIC in screen.text and "Intel" in screen.text


def test_the_columns_of_devices_line_up(windows, cli):
    header, *rows = cli("devices").out.splitlines()
    names = [row[header.index("name") :] for row in rows]
    assert names[4] == f"{MIC}  (alternative)"
    assert names[6] == ARRAY
    assert names[7] == f"{MIC}  (default input)"


@pytest.mark.parametrize(
    ("api", "inputs", "expected"),
    [
        ("Core Audio", 2, {"change_device_parameters": True, "fail_if_conversion_required": True}),
        ("Core Audio", 0, None),
        ("Windows WASAPI", 2, None),
        ("Windows WASAPI", 0, {"auto_convert": True}),
        ("ALSA", 2, None),
    ],
)
def test_only_what_is_played_may_be_resampled(api, inputs, expected, monkeypatch):
    fake = SimpleNamespace(CoreAudioSettings=dict, WasapiSettings=dict)
    monkeypatch.setattr(host_options, "portaudio", lambda: fake)
    assert host_options.extra_settings(Device(0, "card", api, inputs, 2, 48000)) == expected


def test_wasapi_takes_only_the_rate_that_windows_has_set(windows):
    host_options.check_input_rate(find_input(None), 96000)
    with pytest.raises(InputError, match=r"set to 96000 Hz.*mmsys\.cpl"):
        streams.open_input(find_input(None), 48000, 2, print)


def test_a_calibration_under_mmes_short_name_is_not_lost_without_a_word(monkeypatch):
    monkeypatch.setattr(calibration_keys, "sys", SimpleNamespace(platform="win32"))
    info = DeviceStreamInfo(MIC, source_kinds.DEVICE, 48000, 2)
    assert calibration_keys.uncertain_keys({MIC[:31]: {}, ARRAY: {}}, info) == [MIC[:31]]
    assert calibration_keys.find_key({MIC: {}}, info) == MIC


def test_core_audios_block_is_shorter_than_a_frame_of_the_screen():
    assert host_options.latency_s(Device(0, "card", "Core Audio", 2, 0, 48000)) < 1 / 30


def test_a_portaudio_that_needs_a_sound_server_gets_a_remedy(cli, monkeypatch):
    words = "Error initializing PortAudio: 'PulseAudio_Initialize: Can't connect to server'"
    Path("sounddevice.py").write_text(f"raise Exception({words!r})")
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    cli("devices").assert_refused("needs a sound server", "arecord", status=3)
