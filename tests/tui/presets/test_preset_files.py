"""Presets as files: what they may hold, their names, and which settings win."""

from dataclasses import fields

import pytest

from dsp.basics import source_kinds
from dsp.basics.errors import InputError
from dsp.basics.settings import Settings, key_of
from dsp.basics.stream import StreamInfo
from dsp.storage.config import config_folder
from tests.support.config import config_file, preset_file
from tests.support.manual import blocks
from tests.support.tools import ROOT
from tui.presets.files import BUILT_IN, load_preset, preset_names, save_preset
from tui.presets.preset import PRESET_SETTINGS, Preset
from tui.presets.startup import choose_startup

TONE = ("--signal", "sine:hz=1000")
MONO = StreamInfo("mono", source_kinds.ARRAY, 48000, 1)


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_preset_says_what_it_is_for_in_a_line_that_fits_80_columns(name):
    assert 20 < len(load_preset(name).description) <= 63


@pytest.mark.parametrize(
    "line",
    [
        'on_event = "touch ran"',
        'on-event = "touch ran"',
        "capture = true",
        "listen = true",
        'max = ["45-65=-60"]',
        'out_dir = "there"',
        'mic = "mic.txt"',
        'tone = "pink"',
        'play_device = "speaker"',
        'panes = ["spectrum", "nothing"]',
        "size = 1000",
        "range_hz = [500, 20]",
        "range_hz = [20, nan]",
        "span_db = 7",
        "description = 3",
        "size = ",
    ],
)
def test_a_bad_line_is_refused_by_its_number_and_the_file_stays(cli, line):
    path, text = preset_file("mine"), f'window = "hann"\n{line}\n'
    path.write_text(text)
    cli(*TONE, "--preset", "mine").assert_refused("mine.toml", "line 2")
    with pytest.raises(InputError, match="damaged"):
        save_preset(Preset("mine"))
    assert path.read_text() == text


def test_every_setting_outside_the_list_is_refused():
    for name in {setting.name for setting in fields(Settings)} - {*PRESET_SETTINGS, "measure"}:
        preset_file("mine").write_text(f"{key_of(name)} = 1")
        with pytest.raises(InputError, match="a preset cannot set"):
            load_preset("mine")


def test_measure_in_a_preset_makes_no_events_for_config_toml_to_capture():
    preset_file("mine").write_text('measure = "findings"')
    startup = choose_startup("mine", Settings(capture=True), frozenset())
    assert (startup.preset.measure, startup.settings.measure) == (("findings",), ())


@pytest.mark.parametrize(
    "name", ["", "../config", "a/b", "a\\b", ".hidden", "..", "C:x", "nul", "a\x1bb", "x" * 41]
)
def test_a_name_is_never_a_path(cli, name):
    cli(*TONE, "--preset", name).assert_refused("cannot be a preset's name")
    with pytest.raises(InputError):
        save_preset(Preset(name))
    assert not list(config_folder().rglob("*.toml"))


def test_an_unknown_name_lists_the_presets(cli):
    cli(*TONE, "--preset", "tunre").assert_refused("Did you mean tuner?", "music, voice")


@pytest.mark.parametrize("name", ["Büro 2", "ギター", "take 1.5", "[red]", "music"])
def test_a_saved_preset_reads_back_whole(name):
    settings, display = {"bands": None, "tilt": 4.5}, {"zoom_hz": (30.5, 900), "is_log": False}
    preset = Preset(name, 'a "quoted" line', ("N", "7"), settings=settings, display=display)
    save_preset(preset)
    assert load_preset(name) == preset
    assert preset_names().count(name) == 1


def test_flags_win_over_a_preset_and_a_preset_over_config_toml(cli):
    config_file("config.toml").write_text('size = 512\nwindow = "flattop"')
    preset_file("mine").write_text("size = 1024")
    assert "N 1024 flattop" in cli(*TONE, "--preset", "mine").out
    assert "N 4096 flattop" in cli(*TONE, "--preset", "mine", "--size", 4096).out


@pytest.mark.parametrize("text", ["size = 1024", "size = = 1"])
def test_start_changes_nothing_that_scripts_see(cli, text):
    commands = [("analyze", *TONE, "--seconds", 0.5), TONE]
    before = [cli(*command) for command in commands]
    preset_file("start").write_text(text)
    assert [cli(*command) for command in commands] == before
    log = cli("log", *TONE, "--seconds", 1)
    assert (log.status, log.err) == (0, "")


@pytest.mark.parametrize("text", ["size = = 1", "size = 512\nchannel = 2"])
def test_a_start_that_cannot_be_used_is_a_warning_unless_it_is_asked_for(text):
    preset_file("start").write_text(text)
    startup = choose_startup(None, Settings(), frozenset()).fitted_to(MONO)
    assert startup.settings == Settings()
    assert "start is not used" in startup.warning.text
    with pytest.raises(InputError):
        choose_startup("start", Settings(), frozenset()).fitted_to(MONO)


def test_start_is_used_only_when_no_other_is_given():
    preset_file("start").write_text("size = 512")
    assert choose_startup(None, Settings(), frozenset()).settings.size == 512
    assert choose_startup("default", Settings(), frozenset()).settings.size == 4096


def test_the_manuals_preset():
    preset_file("bass").write_text(blocks(ROOT / "docs/reference/formats.md", "toml")[-1])
    assert load_preset("bass").display["zoom_hz"] == (20, 500)
