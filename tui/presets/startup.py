"""Which preset the monitor starts with, and what wins: flags, then a preset, then config.toml."""

from dataclasses import dataclass, field, replace

from dsp.analysis.analyzer import check_settings
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from tui.presets.files import DEFAULT, START, is_saved, load_preset
from tui.presets.preset import Preset


@dataclass(frozen=True)
class Startup:
    """The settings that the monitor was started with, and its first preset."""

    baseline: Settings  # from the flags and config.toml, without any preset
    given: frozenset[str] = frozenset()  # the names of the settings that flags gave
    preset: Preset = field(default_factory=lambda: Preset(DEFAULT))
    is_asked_for: bool = False  # by --preset, so that a fault in it is an error
    warning: Message | None = None  # why the preset `start` is not used

    @property
    def settings(self) -> Settings:
        return self.settings_with(self.preset)

    def settings_with(self, preset: Preset) -> Settings:
        """Return the baseline with the preset's settings, except those that flags gave."""
        values = {name: value for name, value in preset.settings.items() if name not in self.given}
        return replace(self.baseline, **values)

    def fitted_to(self, info: StreamInfo) -> "Startup":
        """Check the settings against the source, and drop the preset `start` if it does not fit."""
        try:
            check_settings(info, self.settings)
        except InputError as error:
            check_settings(info, self.baseline)  # then the preset is not to blame
            if self.is_asked_for:
                cause = f"preset {self.preset.name}: {error.cause}"
                raise InputError(cause, error.remedy) from error
            return _without_start(self.baseline, self.given, error)
        return self


def _without_start(baseline: Settings, given: frozenset[str], error: InputError) -> Startup:
    warning = Message.warning(
        "start-preset-unused", f"The preset {START} is not used: {error.text}"
    )
    return Startup(baseline, given, warning=warning)


def choose_startup(name: str | None, baseline: Settings, given: frozenset[str]) -> Startup:
    """Load the preset `name`, or without one the user's `start`, whose faults are only warnings."""
    if name is not None:
        return Startup(baseline, given, load_preset(name), is_asked_for=True)
    if not is_saved(START):
        return Startup(baseline, given)
    try:
        return Startup(baseline, given, load_preset(START))
    except InputError as error:
        return _without_start(baseline, given, error)
