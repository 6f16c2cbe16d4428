"""`fftop devices`."""

import json

import click

from dsp.text.safety import printable
from tui.console import options
from tui.console.messages import say


@options.subcommand("devices", "fftop devices", "fftop devices --json")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list.")
def command(as_json: bool) -> None:
    """List inputs and outputs. A monitor is an input that carries what is playing."""
    from dataclasses import asdict

    from dsp.sources.devices.library import patiently
    from dsp.sources.devices.listing import list_devices

    devices = patiently(list_devices)
    if as_json:
        print(json.dumps([asdict(device) for device in devices]))
    elif devices:
        print("index   in  out  rate_hz  system      name")
    for device in [] if as_json else devices:
        notes = {
            "default input": device.is_default_input,
            "default output": device.is_default_output,
            "monitor": device.is_monitor,
        }
        noted = f"  ({', '.join(filter(notes.get, notes))})" if any(notes.values()) else ""
        counts = f"{device.index:5}{device.inputs:5}{device.outputs:5}{device.rate_hz:9g}"
        print(printable(f"{counts}  {device.host_api:10}  {device.name}{noted}"))
    if not devices:
        say("no sound device was found. Plug one in, or try `fftop --demo`.")
