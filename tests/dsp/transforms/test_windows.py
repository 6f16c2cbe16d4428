import numpy as np
import pytest

from dsp.transforms.windows import main_lobe_bins, noise_bandwidth_bins, window_samples

# Noise bandwidth, highest sidelobe and worst scalloping (Heinzel, Ruediger and Schilling 2002).
TABLE = {
    "rect": (1.0, -13.3, 3.9224),
    "hann": (1.5, -31.5, 1.4236),
    "hamming": (1.3628, -42.7, 1.7514),
    "blackman": (1.7268, -58.1, 1.0989),
    "blackman-harris": (2.0044, -92.0, 0.8256),
    "flattop": (3.8112, -95.0, 0.0044),
    "hft144d": (4.5386, -144.0, 0.0021),
}


@pytest.mark.parametrize("name", TABLE)
def test_published_figures(name):
    bandwidth, sidelobe_db, scalloping_db = TABLE[name]
    window = window_samples(name, 4096)
    response_db = 20 * np.log10(abs(np.fft.rfft(window, 64 * 4096)) / window.sum() + 1e-300)
    assert noise_bandwidth_bins(name) == pytest.approx(bandwidth, abs=1e-4)
    assert response_db[64 * main_lobe_bins(name) :].max() == pytest.approx(sidelobe_db, abs=0.15)
    assert abs(response_db[:33]).max() == pytest.approx(scalloping_db, abs=1e-4)
