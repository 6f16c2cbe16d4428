"""`fftop calibrate`: measure an acoustic calibrator's tone and store the input's SPL offset."""

from typing import Any

import click

from dsp.basics.settings import number_rule
from dsp.text.escaping import printable
from tui.console import options
from tui.console.stderr import announce_compiling, print_message


@options.subcommand(
    "calibrate",
    "fftop calibrate --spl 94",
    "fftop calibrate --device UMIK --spl 114",
    leading=["--seconds"],
    unoffered=["--demo", "--signal"],
)
@click.argument("source", required=False, type=options.FILE)
@options.number_option(
    "--spl",
    number_rule(40, 160, "DB"),
    "The calibrator's level: usually 94, 104 or 114.",
    required=True,
)
@options.number_option("--seconds", options.SECONDS, "How long to wait for a steady tone.", 20)
@options.source_options
@options.setting_options(["channel"])
def command(source: str | None, spl: float, seconds: float, **flags: Any) -> None:
    """Wait for an acoustic calibrator's steady tone, and store its level for this input.

    From then on this input reads in dB SPL, as long as its gain is left alone.
    """
    from dsp.offline.calibrator import measure_calibrator_tone
    from dsp.sources.choice import open_source
    from dsp.storage.calibration import store_offset
    from dsp.storage.calibration_keys import input_key

    channel = options.settings_from(flags).channel
    announce_compiling()
    with open_source(options.choice_from(flags, source)) as opened:
        if opened.info.kind.is_self_paced:
            print_message(f"listening to {opened.info.name} for a steady tone")
        tone_hz, level_db = measure_calibrator_tone(opened, channel, seconds)
    offset_db = spl - level_db
    print(
        f"{tone_hz:.1f} Hz at {level_db:.2f} dBFS is {spl:g} dB SPL: "
        f"0 dBFS = {offset_db:.2f} dB SPL"
    )
    if (key := input_key(opened.info)) is None:
        print_message(
            "stdin has no name to store this under. "
            f"Give --spl-offset {offset_db:.2f} when you use it."
        )
        return
    path = store_offset(opened.info, offset_db, spl, tone_hz, channel)
    print(printable(f"stored for {key} in {path}"))
