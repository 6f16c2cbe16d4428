"""`fftop devices`: list the sound inputs and outputs."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from dsp.text.escaping import printable
from tui.console import options
from tui.console.stderr import print_message

if TYPE_CHECKING:
    from dsp.sources.devices.device import Device

MIN_SYSTEM_COLUMN_WIDTH = 10


def _remarks(device: "Device") -> str:
    """Return what follows a device's name, such as "  (default input, monitor)"."""
    remarks = {
        "default input": device.is_default_input,
        "default output": device.is_default_output,
        "monitor": device.is_monitor,
        "playing": device.application is not None and not device.is_paused,
        "paused": device.is_paused,
        "alternative": device.is_alternative,
        f"input busy: {device.input_held_by}": bool(device.input_held_by),
        f"output busy: {device.output_held_by}": bool(device.output_held_by),
    }
    return f"  ({', '.join(filter(remarks.get, remarks))})" if any(remarks.values()) else ""


def _json_object(device: "Device") -> dict[str, Any]:
    fields = asdict(device)
    del fields["portaudio_index"]  # it holds for this process only
    return fields


def _print_table(devices: "list[Device]") -> None:
    """Print a row a device. The name is last, so that no name can move a column."""
    width = max(MIN_SYSTEM_COLUMN_WIDTH, *(len(device.host_api) for device in devices))
    print(f"index   in  out  rate_hz  {'system':{width}}  name")
    for device in devices:
        counts = f"{device.index:5}{device.inputs:5}{device.outputs:5}{device.rate_hz:9g}"
        print(printable(f"{counts}  {device.host_api:{width}}  {device.name}{_remarks(device)}"))


@options.subcommand("devices", "fftop devices", "fftop devices --json")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list.")
def command(as_json: bool) -> None:
    """List the inputs, the outputs and the programs that are playing sound.

    A monitor is an input that carries all that an output plays.
    """
    from dsp.sources.devices.applications import list_with_applications
    from dsp.sources.devices.lookup import remedy_for_no_device
    from dsp.sources.devices.portaudio_thread import call_with_timeout

    devices = call_with_timeout(list_with_applications)
    if as_json:
        print(json.dumps([_json_object(device) for device in devices]))
    elif devices:
        _print_table(devices)
    if not devices:
        print_message(
            f"no sound device was found. {remedy_for_no_device()} `fftop --demo` needs none."
        )
