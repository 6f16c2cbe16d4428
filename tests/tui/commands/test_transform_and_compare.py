import io
from pathlib import Path

import numpy as np
import pandas
import pytest


def values(done):
    assert done.out.startswith("index,real,imag,magnitude,phase_deg\n"), done.err
    rows = pandas.read_csv(io.StringIO(done.out))
    assert rows.magnitude.to_numpy() == pytest.approx(np.hypot(rows.real, rows.imag))
    return (rows.real + 1j * rows.imag).to_numpy()


@pytest.mark.parametrize("method", ["fft", "dft"])
@pytest.mark.parametrize(
    ("length", "columns", "norm"), [(1, 1, "backward"), (97, 1, "ortho"), (60, 2, "forward")]
)
def test_there_and_back(cli, method, length, columns, norm):
    table = np.random.default_rng(1).standard_normal((length, columns))
    np.savetxt("in.csv", table, delimiter=",")
    signal, flags = table @ [1, 1j][:columns], ("--method", method, "--norm", norm)
    done = cli("transform", "in.csv", *flags)
    assert values(done) == pytest.approx(np.fft.fft(signal, norm=norm), abs=1e-13)
    Path("out.csv").write_text(done.out)
    assert values(cli("transform", "out.csv", "--inverse", *flags)) == pytest.approx(
        signal, abs=1e-13
    )


def test_haar(cli):
    Path("in.csv").write_text(
        "index,coefficient\n" + "".join(f"{n},{c}\n" for n, c in enumerate([10, -4, *[0] * 6]))
    )
    rows = pandas.read_csv(
        io.StringIO(cli("transform", "in.csv", "--method", "haar", "--inverse").out)
    )
    assert rows.coefficient.to_numpy() == pytest.approx(np.repeat([3, 7], 4) / 2**0.5)


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("1\n2\n3\n", ("--method", "haar"), "power of two"),
        ("1\n2\nx\n4\n", (), "row 3"),
        ("1\nnan\n", (), "row 2"),
        ("a,b,c\n1,5,3\n7,2,9\n", (), "--column"),
        ("1\n" * 131073, ("--method", "dft"), "131072"),
    ],
    ids=range(5),
)
def test_refusals(cli, text, flags, words):
    Path("in.csv").write_text(text)
    cli("transform", "in.csv", *flags).assert_refused(words)


def test_compare_labels_what_it_estimates(cli):
    rows = {row["size"]: row for row in cli("compare", "--json").json["sizes"]}
    assert rows[1024]["theoretical_speedup"] == 102.4
    assert (rows[16]["dft_estimated"], rows[262144]["dft_estimated"]) == (False, True)
    for row in rows.values():
        assert (
            row["max_difference"] is None if row["dft_estimated"] else row["max_difference"] < 1e-13
        )
