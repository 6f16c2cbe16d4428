"""Peaks from a longer window, for a span whose strongest tone is too low for the default one."""

import cmath
import math
from dataclasses import replace

import numpy as np

from dsp.analysis.analyzer import Analyzer
from dsp.basics import source_kinds
from dsp.basics.arrays import Floats
from dsp.basics.messages import Message
from dsp.basics.settings import Settings
from dsp.basics.stream import MIN_RATE_HZ, Block, StreamInfo
from dsp.basics.units import si, wrap_deg
from dsp.measures.frame import Frame, LongWindowPeaks
from dsp.offline.harmonic_fit import FittedHarmonic, fit_harmonics
from dsp.offline.span_copy import PASSBAND, SpanCopy
from dsp.peaks.finding import MAX_PEAKS, SpectralPeak
from dsp.peaks.phases import Component
from dsp.spectra.spectrum import Spectrum
from dsp.transforms.fourier import rfft
from dsp.transforms.windows import window_samples

LOW_BINS = 3  # a tone of more cycles than this in a window is read well, with its harmonics
CROWDED_BINS = 6  # up to here, strong harmonics can keep a tone from being listed at all
DOUBTFUL_BINS = 2  # a tone of fewer is not, even where it is listed
SAME_FREQUENCY, SAME_LEVEL_DB = 0.002, 0.05  # within these, a longer window has nothing to add
FEW_CYCLES = 6  # in the span; with no more, a taper blurs the harmonics into each other
MIN_UNFITTED_CYCLES = 3  # with fewer, a taper makes a drift or a decay look like a tone
ENOUGH_CYCLES = 16  # in a window; a longer one would only make a wandering tone broad
MIN_TONE_SHARE = 0.25  # of the power without the offset, for a tone to be the strongest sound
NOISE_MARGIN = 10  # over the usual threshold of a peak, which rumble passes now and then
SAME_PEAK_BINS = 2  # the reach of a main lobe
ROUGH_POINTS = 64  # to each of the span's windows, in the first look for a tone
ROUGH_NEIGHBOURS, ROUGH_CLEARANCE = 10, 100  # there a tone has this many times their median power


def _is_too_low(spectrum: Spectrum, channel: int, bins: float) -> bool:
    """Return whether a tone of `bins` cycles in the longest window may be misread or missed."""
    if bins > CROWDED_BINS:
        return False
    step_hz = spectrum.windows[-1].grid.step_hz
    listed = [peak.frequency_hz / step_hz for peak in spectrum.peaks(channel)]
    return bins <= LOW_BINS or all(abs(other - bins) > 1 for other in listed)


def _is_lowest_strongest(spectrum: Spectrum, channel: int) -> bool:
    """Return whether the highest bin, without the offset, is among the very lowest."""
    tones = spectrum.windows[-1].tones(channel)
    top = int(tones.power.argmax())
    return _is_too_low(spectrum, channel, top) and bool(tones.power[top] > tones.rounding_floor)


def _spectrum_of(frame: Frame, samples: Floats, rate_hz: float, size: int) -> Spectrum:
    """Return the average spectrum of one channel's samples, with windows of at least `size`."""
    units = frame.info.units and ("",)
    info = StreamInfo(frame.info.name, source_kinds.ARRAY, rate_hz, 1, units=units)
    settings = Settings(
        size=2 ** math.ceil(math.log2(size)),
        window=frame.settings.window,
        average="all",
        weighting=frame.settings.weighting,
        detrend=frame.settings.detrend,
        phase_ref=frame.settings.phase_ref,
    )
    analyzer = Analyzer(info, settings, frame.grid.calibration)
    analyzer.feed(Block(samples[:, None], 0))
    analyzer.finish()
    spectrum = analyzer.frame(phase_at_start=True).spectrum
    assert spectrum is not None
    return spectrum


def _fitted_peaks(whole: Spectrum, harmonics: list[FittedHarmonic]) -> list[Component]:
    """Return the harmonics of a periodic wave, and the other peaks of `whole`, its spectrum."""
    peaks = [
        peak
        for peak in whole.components(0)
        if peak.width_hz is None
        and all(abs(peak.bin - harmonic.cycles) > SAME_PEAK_BINS for harmonic in harmonics)
    ]
    for harmonic in harmonics:
        hz, amplitude = harmonic.cycles * whole.grid.step_hz, abs(harmonic.phasor)
        level_db = 20 * math.log10(amplitude) + float(whole.grid.correction_db(np.array(hz)))
        phase_deg = math.degrees(cmath.phase(harmonic.phasor)) + whole.phase_offset_deg
        top = round(harmonic.cycles)
        peaks.append(Component(hz, level_db, amplitude, top, None, phase_deg, None, None, None))
    return peaks


def _clear_peaks(spectrum: Spectrum) -> list[Component]:
    """Return a spectrum's peaks, or none unless its highest bin is a tone well clear of noise."""
    tones, peaks = spectrum.tones(0), spectrum.components(0)
    top = int(tones.power.argmax())
    is_tone = any(peak.bin == top and peak.width_hz is None for peak in peaks)
    is_clear = tones.power[top] > NOISE_MARGIN * tones.noise_threshold(np.array([top]))[0]
    return peaks if is_tone and is_clear else []


def _rough_power(samples: Floats, factor: int, size: int) -> Floats:
    """Return the low bins' power in one window over all `samples`, quickly and to no scale.

    `factor` is that by which they are decimated, and `size` that of the span's own window.
    """
    group = max(1, size // (ROUGH_POINTS * factor))
    points = samples[: len(samples) // group * group].reshape(-1, group).mean(axis=1)
    tapered = (points - points.mean()) * window_samples("hann", len(points))
    return np.asarray(abs(rfft(tapered)) ** 2)


def _long_window_peaks(frame: Frame, samples: Floats, factor: int) -> tuple[list[Component], int]:
    """Return the peaks of one channel's samples, or none without a tone, and the window's size."""
    rate_hz, size = frame.info.rate_hz / factor, len(samples)
    power = _rough_power(samples, factor, frame.grid.size)
    cycles = 1 + int(power[1:].argmax())
    if cycles <= FEW_CYCLES and (harmonics := fit_harmonics(samples, cycles)):
        return _fitted_peaks(_spectrum_of(frame, samples, rate_hz, size), harmonics), size
    if cycles < MIN_UNFITTED_CYCLES:
        return [], size
    # Most rumble ends here, which saves it the time of a long window.
    above = power[cycles + SAME_PEAK_BINS + 1 :][: max(ROUGH_NEIGHBOURS, cycles)]
    if not len(above) or power[cycles] <= ROUGH_CLEARANCE * np.median(above):
        return [], size
    if cycles > 2 * ENOUGH_CYCLES:
        size = max(ENOUGH_CYCLES * size // cycles, min(size, frame.grid.size))
    spectrum = _spectrum_of(frame, samples, rate_hz, size)
    return _clear_peaks(spectrum), spectrum.size


def _is_read_well(spectrum: Spectrum, channel: int, tone: SpectralPeak) -> bool:
    """Return whether the span's own spectrum is good enough for `tone`."""
    bins = tone.frequency_hz / spectrum.windows[-1].grid.step_hz
    is_listed = any(
        math.isclose(peak.frequency_hz, tone.frequency_hz, rel_tol=SAME_FREQUENCY)
        and abs(peak.level_db - tone.level_db) < SAME_LEVEL_DB
        for peak in spectrum.peaks(channel)
    )
    return not _is_too_low(spectrum, channel, bins) or (bins > DOUBTFUL_BINS and is_listed)


def _at_span_start(peak: Component, delay_s: float) -> Component:
    """Return a peak with the phase that it had `delay_s` earlier."""
    if peak.phase_deg is None:
        return peak
    phase_deg = wrap_deg(np.array(peak.phase_deg - 360 * peak.frequency_hz * delay_s))
    return replace(peak, phase_deg=float(phase_deg))


def _channel_peaks(frame: Frame, copy: SpanCopy, channel: int) -> LongWindowPeaks | None:
    """Return a channel's peaks from a longer window, or None if it has no need of one."""
    spectrum, rate_hz = frame.spectrum, frame.info.rate_hz / copy.factor
    if spectrum is None or rate_hz < MIN_RATE_HZ or not _is_lowest_strongest(spectrum, channel):
        return None
    samples = copy.samples(channel)
    peaks, size = _long_window_peaks(frame, samples, copy.factor)
    top_hz = math.inf if copy.factor == 1 else PASSBAND * rate_hz
    delay_s = copy.delay_frames / frame.info.rate_hz
    peaks = [_at_span_start(peak, delay_s) for peak in peaks if peak.frequency_hz < top_hz]
    if not peaks:
        return None
    tone = max(peaks, key=lambda peak: peak.amplitude)
    # The power is that of the span, since the copy may lack its treble.
    power = spectrum.uniform_power(channel)[0].sum() * spectrum.grid.step_hz
    if tone.amplitude**2 < MIN_TONE_SHARE * power / spectrum.grid.resolution_hz:
        return None
    if _is_read_well(spectrum, channel, tone):
        return None
    lowest_hz = max(top_hz, LOW_BINS * spectrum.windows[-1].grid.step_hz)
    peaks += [peak for peak in spectrum.components(channel) if peak.frequency_hz >= lowest_hz]
    peaks.sort(key=lambda peak: -peak.level_db)
    which = "peaks" if copy.factor == 1 else f"peaks below {si(top_hz, 'Hz')}"
    method = Message.method(
        "peaks-from-longer-window",
        f"{which} are from a window of {size * copy.factor} frames, "
        f"as the strongest tone is too low for one of {frame.grid.size}",
    )
    return LongWindowPeaks(peaks[:MAX_PEAKS], method)


def with_low_peaks(frame: Frame, copy: SpanCopy) -> Frame:
    """Return a span's last Frame, with peaks from a longer window for each channel that needs it.

    That is one whose strongest sound is a steady tone of too few cycles in a window. An offset, a
    drift or rumble is no tone, and leaves the Frame as it is.
    """
    if not copy.is_kept or frame.frames <= frame.grid.size:
        return frame
    found = {c: _channel_peaks(frame, copy, c) for c in range(frame.info.channels)}
    return replace(frame, long_window_peaks={c: peaks for c, peaks in found.items() if peaks})
