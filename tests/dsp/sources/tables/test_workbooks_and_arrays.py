import io
import pickle
import resource
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas
import pytest
import scipy.io
import xlwt

from tests.support.pilot import running_app
from tests.support.tables import COUNT, A, B, opened
from tests.support.tools import fftop

WHEN = [datetime(2024, 3, 1, 23) + timedelta(seconds=30 * n) for n in range(COUNT)]
SHEETS = {
    "Notes": [["Made by", "rig 7"]],
    "Data": [["Run 3"], [], ["When", "U (V)"], *zip(WHEN, A.tolist(), strict=True)],
    "Short": [["t (ms)", "b"], *zip(range(50), B.tolist(), strict=False)],
}


def workbook(kind):
    file = io.BytesIO()
    if kind == "xls":
        book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm:ss")
        for name, rows in SHEETS.items():
            sheet = book.add_sheet(name)
            for y, row in enumerate(rows):
                for x, cell in enumerate(row):
                    sheet.write(y, x, cell, *([dated] if isinstance(cell, datetime) else []))
        book.save(file)
    else:
        with pandas.ExcelWriter(file, engine={"xlsx": "openpyxl", "ods": "odf"}[kind]) as writer:
            for name, rows in SHEETS.items():
                pandas.DataFrame(rows).to_excel(writer, sheet_name=name, header=False, index=False)
    return file.getvalue()


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_workbook_under_any_name(cli, kind):
    source, samples = opened(workbook(kind))
    assert (source.info.rate_hz, source.info.units) == (pytest.approx(1 / 30), ("V",))
    assert samples[:, 0].tolist() == A.tolist()
    assert source.info.table_description.startswith("sheet Data, rows 4 to 303")
    assert source.warnings == ["sheet Data is read; --sheet picks another: Short"]
    assert "\n2024-03-02T00:00:00" in cli("log", "t.csv", "--every", 3600).out
    assert len(cli("transform", "t.csv", "--sheet", 3).out.splitlines()) == 51
    cli("analyze", "t.csv", "--sheet", "none").assert_refused("Notes, Data, Short")


def test_a_formulas_stored_value():
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook("xlsx"))) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<v>0.1</v>", b"<f>1/10</f><v>0.125</v>"))
    assert opened(changed.getvalue())[1][0, 0] == 0.125


def saved_by(save, *arguments, **keywords):
    file = io.BytesIO()
    save(file, *arguments, **keywords)
    return file.getvalue()


T = np.arange(COUNT) / 100
ARRAYS = {
    "rows": lambda: saved_by(np.save, np.c_[T, A, B]),
    "columns": lambda: saved_by(np.save, np.array([T, A, B])),
    "records": lambda: saved_by(np.save, np.rec.fromarrays([A, T, B], names="a,time_s,b")),
    "dates": lambda: saved_by(np.savez, at=(1000 * T + 0.5).astype("datetime64[ms]"), a=A, b=B),
    "npz with a rate": lambda: saved_by(np.savez_compressed, x=np.c_[A, B], fs=100),
    "mat": lambda: saved_by(scipy.io.savemat, {"t": T, "a": A, "b": B}, do_compression=True),
    "mat 4": lambda: saved_by(scipy.io.savemat, {"Fs": 100.0, "y": np.c_[A, B]}, format="4"),
    "mat struct": lambda: saved_by(scipy.io.savemat, {"run": {"a": A, "b": B, "dt": 0.01}}),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_arrays(name):
    source, samples = opened(ARRAYS[name]())
    assert source.info.rate_hz == 100
    assert np.array_equal(samples, np.c_[A, B])


def test_column_picks_an_array():
    content = saved_by(np.savez, long=A, short=np.c_[A, B][:40])
    assert "short" in opened(content, rate=1)[0].warnings[0]
    assert np.array_equal(opened(content, rate=1, column=("short",))[1], np.c_[A, B][:40])


async def test_the_monitor_opens_them():
    np.save("a.npy", np.c_[T, np.cos(2 * np.pi * 7 * T)])
    async with running_app(path="a.npy") as app:
        await app.wait_for(r"7\.000 Hz")


class Marker:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_objects_are_never_unpickled_and_damage_is_named(cli):
    np.save("a.npy", np.array([Marker()], object))
    np.savez("b.npz", x=np.array([Marker()], object))
    Path("c.npy").write_bytes(pickle.dumps(Marker()))
    for name in ("a.npy", "b.npz", "c.npy"):
        cli("analyze", name, "--rate", 1).assert_refused(name)
    assert not Path("unpickled").exists()
    for content in (workbook("xlsx"), workbook("xls"), ARRAYS["rows"](), ARRAYS["mat"]()):
        Path("cut").write_bytes(content[: len(content) // 2])
        cli("analyze", "cut").assert_refused("cut")


def test_what_unpacks_past_the_limits_is_refused_under_a_cap_on_memory():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = 1, 2
    book.save("far.xlsx")
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**10,)}
    with zipfile.ZipFile("big.npz", "w") as archive:
        archive.writestr("x.npy", saved_by(np.lib.format.write_array_header_1_0, header))
    scipy.io.savemat("big.mat", {"x": np.zeros(21_000_000, np.int8)}, do_compression=True)

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30,) * 2)

    for name, words in {
        "far.xlsx": "cells",
        "big.npz": "20,000,000",
        "big.mat": "20,000,000",
    }.items():
        done = fftop("analyze", name, "--rate", 1, preexec_fn=cap, text=True)
        assert (done.returncode, words in done.stderr) == (2, True), done.stderr
