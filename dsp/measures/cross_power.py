"""The sums over windows of two channels that transfer is read from."""

from dsp.basics.arrays import Complexes, Floats
from dsp.transforms.butterflies import real_fft
from dsp.transforms.compiled import kernel, summing_kernel
from dsp.transforms.hops import Plan
from dsp.transforms.sums import dot, taper, total


@summing_kernel
def _add_products(one: Floats, two: Floats, window: Floats, decay: float, sums: Floats) -> None:
    mean_one, mean_two = total(one) / len(one), total(two) / len(two)
    shared = first = second = 0.0
    for i in range(len(window)):
        a, b = (one[i] - mean_one) * window[i], (two[i] - mean_two) * window[i]
        shared += a * b
        first += a * a
        second += b * b
    sums[0] = decay * sums[0] + shared
    sums[1] = decay * sums[1] + first
    sums[2] = decay * sums[2] + second


@kernel
def _transform(
    samples: Floats, window: Floats, window_sum: float, plan: Plan, bins: Complexes
) -> None:
    padded, _, work, twiddles = plan
    taper(samples, dot(samples, window) / window_sum, window, padded)
    real_fft(padded, bins, work, twiddles)
    step = len(padded) // len(window)
    if step > 1:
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
    """Of every window that fits in `pair`, with channel 2's taken `lag` later than channel 1's.

    `sums` are the power of each and their cross power, above DC, and the products of the samples
    without any lag: one by two, one squared, two squared. Each becomes decay * sum + this hop's.
    """
    power, cross, products = sums
    size, window_sum, one, two = len(window), total(window), pair[0], pair[1]
    x, y, of_one, of_two = plan[1][1:], second_bins[1:], power[0], power[1]
    for at in range(abs(lag), len(one) - size + 1, hop):
        _transform(one[at - max(0, lag) :][:size], window, window_sum, plan, plan[1])
        _transform(two[at + min(0, lag) :][:size], window, window_sum, plan, second_bins)
        for k in range(len(cross)):
            of_one[k] = decay * of_one[k] + x[k].real ** 2 + x[k].imag ** 2
            of_two[k] = decay * of_two[k] + y[k].real ** 2 + y[k].imag ** 2
        for k in range(len(cross)):
            cross[k] = complex(
                decay * cross[k].real + (y[k].real * x[k].real + y[k].imag * x[k].imag),
                decay * cross[k].imag + (y[k].imag * x[k].real - y[k].real * x[k].imag),
            )
        _add_products(one[at : at + size], two[at : at + size], window, decay, products)
