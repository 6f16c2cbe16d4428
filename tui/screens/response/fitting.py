"""Fitting filters to the response screen's sweeps, in the background."""

from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any

from dsp.basics.threads import call_in_background
from dsp.equalization.result import Equalization
from dsp.formats.frd import frd_curve
from dsp.live.choices import next_choice
from dsp.offline.equalize import equalize
from dsp.responses.analysis import with_smoothing
from dsp.responses.result import Response
from dsp.spectra.target_curve import TargetCurve
from tui.screens.response.results import SweepResult, at_one_level

FIT_SMOOTH = 48  # as `fftop sweep --frd` writes; a coarser one would hide the room's modes
# What each key steps through, starting at the default. Every range spans over an octave.
FIT_CHOICES: dict[str, tuple[float, ...]] = {
    "from_hz": (20, 25, 30, 40, 50),
    "to_hz": (300, 500, 1000, 20000, 120, 200),
    "filters": (8, 10, 12, 1, 2, 3, 4, 5, 6),
    "max_boost_db": (0, 3, 6),
}


@dataclass(frozen=True)
class FitSettings:
    """The flags of `fftop eq` that have a key."""

    from_hz: float = 20
    to_hz: float = 300
    filters: int = 8
    max_boost_db: float = 0

    @property
    def flags(self) -> str:
        return (
            f"--from {self.from_hz:g} --to {self.to_hz:g} --filters {self.filters} "
            f"--max-boost {self.max_boost_db:g}"
        )


@dataclass(frozen=True, eq=False)
class ScreenFit:
    """Fitted filters, and the responses that they were fitted to."""

    responses: list[Response]
    equalization: Equalization


def fit_responses(
    responses: Sequence[Response], target: TargetCurve | None, settings: FitSettings
) -> ScreenFit:
    """Fit the responses as their FRD files hold them, so that `fftop eq` on those agrees."""
    smoothed = [with_smoothing(response, FIT_SMOOTH) for response in responses]
    curves = [frd_curve(one, f"position {n}") for n, one in enumerate(smoothed, 1)]
    equalization = equalize(
        curves,
        (target.frequency_hz, target.level_db) if target else None,
        from_hz=settings.from_hz,
        to_hz=settings.to_hz,
        filters=settings.filters,
        max_boost_db=settings.max_boost_db,
    )
    return ScreenFit(smoothed, equalization)


class FilterFitter:
    """The fit's settings, and the newest fit. One fit runs at a time."""

    def __init__(self) -> None:
        self.settings = FitSettings()
        self.job: Future[ScreenFit] | None = None
        self._inputs: object = None  # of `job`

    def cycle(self, name: str) -> None:
        """Give a setting its next value in FIT_CHOICES."""
        value: Any = next_choice(FIT_CHOICES[name], getattr(self.settings, name))
        self.settings = replace(self.settings, **{name: value})

    def finished_fit(
        self, results: Sequence[SweepResult], target: TargetCurve | None
    ) -> Future[ScreenFit] | None:
        """Return the fit of exactly these inputs, or start it and return None. Never waits."""
        if self.job and not self.job.done():
            return None
        settings = self.settings
        inputs = [(result, result.gate_ms) for result in results], target, settings
        if inputs == self._inputs:
            return self.job
        responses = at_one_level(results)
        self._inputs = inputs
        self.job = call_in_background(lambda: fit_responses(responses, target, settings))
        return None
