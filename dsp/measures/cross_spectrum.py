"""Welch sums of the auto-spectra and cross-spectrum of two channels, for the transfer function."""

from dsp.basics.arrays import Complexes, Floats
from dsp.transforms.butterflies import real_fft
from dsp.transforms.compiled import kernel, summing_kernel
from dsp.transforms.reductions import dot, taper, total
from dsp.transforms.welch_kernels import Plan


@summing_kernel
def _add_products(x: Floats, y: Floats, window: Floats, decay: float, sums: Floats) -> None:
    """Update the decaying sums of x·y, x² and y², of samples that are centred and windowed."""
    mean_x, mean_y = total(x) / len(x), total(y) / len(y)
    sum_xy = sum_xx = sum_yy = 0.0
    for i in range(len(window)):
        a, b = (x[i] - mean_x) * window[i], (y[i] - mean_y) * window[i]
        sum_xy += a * b
        sum_xx += a * a
        sum_yy += b * b
    sums[0] = decay * sums[0] + sum_xy
    sums[1] = decay * sums[1] + sum_xx
    sums[2] = decay * sums[2] + sum_yy


@kernel
def _transform(
    samples: Floats, window: Floats, window_sum: float, plan: Plan, bins: Complexes
) -> None:
    """Write the FFT of the windowed samples, less their DC offset, to the start of `bins`."""
    padded, _, work, twiddles = plan
    taper(samples, dot(samples, window) / window_sum, window, padded)
    real_fft(padded, bins, work, twiddles)
    step = len(padded) // len(window)
    if step > 1:  # the plan is zero-padded: keep only the bins of the unpadded transform
        for k in range(len(window) // 2 + 1):
            bins[k] = bins[k * step]


@kernel
def accumulate_cross(
    pair: Floats,
    lag: int,
    hop: int,
    window: Floats,
    plan: Plan,
    second_bins: Complexes,
    decay: float,
    sums: tuple[Floats, Complexes, Floats],
) -> None:
    """Add every window that fits in `pair` (2 channels by time) to the Welch sums.

    Channel 2's windows are taken `lag` samples later than channel 1's. `sums` holds the
    auto-spectra (2 by bins above DC), the cross-spectrum (bins above DC), and the three sums of
    `_add_products`, which ignore the lag. Each becomes decay * sum + this window's value. `plan`
    and `second_bins` are work space.
    """
    power, cross, products = sums
    size, window_sum = len(window), total(window)
    reference, response = pair[0], pair[1]
    x, y = plan[1][1:], second_bins[1:]  # the two spectra, without DC
    power_x, power_y = power[0], power[1]
    for at in range(abs(lag), len(reference) - size + 1, hop):
        _transform(reference[at - max(0, lag) :][:size], window, window_sum, plan, plan[1])
        _transform(response[at + min(0, lag) :][:size], window, window_sum, plan, second_bins)
        for k in range(len(cross)):
            power_x[k] = decay * power_x[k] + x[k].real ** 2 + x[k].imag ** 2
            power_y[k] = decay * power_y[k] + y[k].real ** 2 + y[k].imag ** 2
        for k in range(len(cross)):
            cross[k] = complex(
                decay * cross[k].real + (y[k].real * x[k].real + y[k].imag * x[k].imag),
                decay * cross[k].imag + (y[k].imag * x[k].real - y[k].real * x[k].imag),
            )
        _add_products(reference[at : at + size], response[at : at + size], window, decay, products)
