"""Reading the file of `--reference`: a snapshot, a response or a house curve."""

from dsp.basics.messages import Message
from dsp.formats.snapshot_reading import read_traces
from dsp.spectra.reference import ReferenceTrace
from dsp.spectra.target_curve import TargetCurve


def read_reference(name: str, channel: int) -> tuple[ReferenceTrace | TargetCurve, list[Message]]:
    """Read a reference, and warnings. Of a snapshot it takes `channel`, or else the first."""
    from dsp.formats.frd import is_frd, read_frd

    if is_frd(name):
        curve = read_frd(name)
        return TargetCurve(curve.name, curve.frequency_hz, curve.level_db, name), curve.messages
    traces, messages = read_traces(name)
    return next((trace for trace in traces if trace.channel == channel), traces[0]), messages
