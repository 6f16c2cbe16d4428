"""Gain, phase, coherence and fractional delay, from the averaged spectra of two channels."""

import functools
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Complexes, Floats, power_db
from dsp.basics.messages import Message
from dsp.basics.units import wrap_deg
from dsp.basics.wording import with_flags

MIN_WINDOWS = 8  # coherence from one window is always 1
SILENT_SHARE = 1e-24  # of a channel's strongest bin; less is rounding error
NEWTON_STEPS, MAX_NEWTON_STEP = 6, 0.3  # for the fractional delay; the step is in samples
# A bin's weight is its signal-to-noise ratio, coherence / (1 - coherence), kept finite by this.
MIN_INCOHERENCE = 0.01


@dataclass(frozen=True, eq=False)
class TransferReading:
    """The averaged spectra of two channels, and the gain, phase and coherence that follow.

    Arrays run over the bins above DC, and results are NaN where a channel is silent.
    """

    rate_hz: float
    lag: int | None  # whole samples by which channel 2 follows channel 1, if found
    power: Floats  # the auto-spectra, 2 by bins
    cross: Complexes
    windows: int
    correlation: float | None

    @functools.cached_property
    def frequency_hz(self) -> Floats:
        bin_hz = self.rate_hz / (2 * len(self.cross))
        return np.arange(1, len(self.cross) + 1, dtype=float) * bin_hz

    @functools.cached_property
    def _power_or_nan(self) -> Floats:
        is_present = self.power > SILENT_SHARE * self.power.max(axis=1, keepdims=True)
        return np.where(is_present, self.power, np.nan)

    @functools.cached_property
    def coherence(self) -> Floats:
        """The magnitude-squared coherence, from 0 to 1; NaN until enough windows are averaged."""
        coherence = np.minimum(1, (abs(self.cross) / np.sqrt(self._power_or_nan).prod(axis=0)) ** 2)
        return np.asarray(coherence if self.windows >= MIN_WINDOWS else coherence * np.nan)

    @functools.cached_property
    def gain_db(self) -> Floats:
        gain_db = 2 * power_db(abs(self.cross) / self._power_or_nan[0])
        return np.asarray(gain_db + 0 * self._power_or_nan[1])  # NaN also where channel 2 is silent

    @functools.cached_property
    def _fractional_delay(self) -> float:
        """The samples beyond `lag` that best align the phases, each weighted by its coherence."""
        if self.lag is None:
            return 0.0
        # Until there is a coherence, all bins weigh alike.
        coherence = np.nan_to_num(self.coherence, nan=0.0 if self.windows >= MIN_WINDOWS else 0.5)
        weights = coherence / (1 + MIN_INCOHERENCE - coherence)
        terms = weights * np.exp(1j * np.angle(self.cross))
        omega = 2 * np.pi * self.frequency_hz / self.rate_hz
        fraction = 0.0
        for _ in range(NEWTON_STEPS):  # Newton's method
            aligned = terms * np.exp(1j * omega * fraction)
            curvature = (aligned.real * omega**2).sum()
            if curvature:
                step = (aligned.imag * omega).sum() / curvature
                fraction -= float(np.clip(step, -MAX_NEWTON_STEP, MAX_NEWTON_STEP))
        return fraction

    @property
    def delay_s(self) -> float | None:
        if self.lag is None:
            return None
        return (self.lag + round(self._fractional_delay, 4)) / self.rate_hz

    @property
    def messages(self) -> tuple[Message, ...]:
        if not self.power.any(axis=1).all():
            cause = "no transfer: a channel is silent"
            return (
                Message.note(
                    "transfer-channel-silent",
                    cause,
                    "feed the reference to channel 1 and the response to 2",
                ),
            )
        messages = []
        if self.lag is None:
            cause = "no delay found: if there is one, gain reads low"
            messages.append(
                Message.warning(
                    "transfer-delay-not-found", cause, "play noise or music, less than 0.5 s apart"
                )
            )
        if self.windows < MIN_WINDOWS:
            cause = f"coherence needs {MIN_WINDOWS} windows"
            messages.append(
                Message.note(
                    "coherence-too-few-windows",
                    cause,
                    with_flags("measure for longer, or lower --size"),
                )
            )
        if np.isnan(self.gain_db).any():
            messages.append(
                Message.note(
                    "transfer-bins-empty",
                    "no transfer where a channel holds nothing",
                    "noise covers all frequencies",
                )
            )
        return tuple(messages)

    @functools.cached_property
    def phase_deg(self) -> Floats:
        """The phase of channel 2 against channel 1, with the delay taken out."""
        degrees = (
            np.degrees(np.angle(self.cross))
            + 360 * self.frequency_hz * self._fractional_delay / self.rate_hz
        )
        return np.where(np.isfinite(self.gain_db), wrap_deg(degrees), np.nan)
