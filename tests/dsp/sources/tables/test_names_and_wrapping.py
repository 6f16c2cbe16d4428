"""Names that are settings, line ends, wrapped samples, and files that hold more than numbers."""

import io
import struct

import numpy as np
import openpyxl
import pytest
import scipy.io

from dsp.basics.errors import InputError
from tests.support.tables import PLAIN, A, B, N, assert_read, columns, opened, rows

SCOPE = "Source,CH1,CH2\nVertical Units,V,V\nSampling Period,1e-2,1e-2\n"
# A heading, the form of its rows, and the names and units of A and B.
TITLES = [
    (SCOPE + "Mode,Detail,Detail\nWaveform Data,\n", "{t},{a},{b}", ("CH1", "CH2", "V", "V")),
    (SCOPE + "Acquire,Peak,Mean\nWaveform Data,\n", "{t},{a},{b}", ("CH1", "CH2", "V", "V")),
    (SCOPE + "Coupling,AC,DC\n", "{t},{a},{b}", ("CH1", "CH2", "V", "V")),
    (SCOPE + "Seconds,left,right\n", "{t},{a},{b}", ("left", "right", "V", "V")),
    ("# fs:= 100\n# Units:= g\n# Labels:= l\tr\n", "{a}\t{b}", ("l", "r", "g", "g")),
    ("t (s),a,b\n" + ",,(1=none)\n,,(2=some)\n" * 3, "{t},{a},{b}", ("a", "b", "", "")),
    (
        '# {"box": {"column": ["nSeq", "A1", "A2"], "sampling rate": 100}}\n# EndOfHeader\n',
        "{i}\t{a}\t{b}",
        ("A1", "A2", "", ""),
    ),
    ("Time,a,b\n", "{at:%Y-%m-%d,%H:%M:%S.%f},{a},{b}", ("a", "b", "", "")),
    (
        "# fs=100\n# Hello.  These are the two that we took on the roof\n",
        "{a} {b}",
        ("", "", "", ""),
    ),
]


@pytest.mark.parametrize(("heading", "form", "titles"), TITLES)
def test_names_come_from_the_right_line_or_none(heading, form, titles):
    info = assert_read(rows(form, heading), 100).info
    assert (*info.names, *info.units) == titles


@pytest.mark.parametrize("end", ["\r\r\n", "\n\r", "\r", "\r\n"])
def test_row_numbers_are_an_editors(end):
    assert assert_read(PLAIN.replace("\n", end), 100).info.table_description.startswith(
        "rows 2 to 301"
    )


@pytest.mark.parametrize("names", [[["t (ms)", "force (N)"]], []])
@pytest.mark.parametrize("is_pasted", [False, True])
def test_a_workbook_reads_as_its_rows_do_in_csv(names, is_pasted):
    book, file = openpyxl.Workbook(), io.BytesIO()
    force = np.cos(N).round(6)
    for row in [*names, *zip((2 * N).tolist(), force.tolist(), strict=True)]:
        book.active.append([",".join(map(str, row))] if is_pasted else row)
    book.save(file)
    assert_read(file.getvalue(), 500, [force], time_unit="ms")


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def test_a_mat_file_with_texts_cells_and_an_object():
    file = io.BytesIO()
    labels = np.array(["left", "right"], object)
    scipy.io.savemat(file, {"fs": 100, "a": A, "b": B, "who": "me", "labels": labels})
    flags, size = element(6, struct.pack("<II", 13, 0)), element(5, struct.pack("<ii", 1, 1))
    reference = element(14, flags + size + element(1, b"") + element(6, bytes(4)))
    names = b"".join(element(1, name) for name in (b"label", b"MCOS", b"string"))
    string = element(14, element(6, struct.pack("<II", 17, 0)) + names + reference)
    assert assert_read(file.getvalue() + string, 100).warnings == []
    with pytest.raises(InputError, match="objects cannot be read"):
        opened(file.getvalue()[:128] + string)


def wrapped(values, width, form="{:13.5e}"):
    lines = (values[start : start + width] for start in range(0, len(values), width))
    return "".join("".join(map(form.format, line)) + "\n" for line in lines)


def data_set_58(name, values, *, function=1, is_binary=False):
    head = f"{name}\n" + "NONE\n" * 4 + f"{function:5}         0    0         0 NONE\n"
    head += f"{4:10}{len(values):10}{1:10}{0:13.5e}{1e-4:13.5e}{0:13.5e}\n"
    for kind, label, unit in (17, "Time", "s"), (12, "Acceleration", "g"), *[(0, "NONE", "")] * 2:
        head += f"{kind:10}    0    0    0 {label:20} {unit:20}\n"
    if is_binary:
        head = f"    -1\n    58b     1     2          11{8 * len(values):12}     0     0\n{head}"
        return head.encode() + values.astype("<f8").tobytes() + b"    -1\n"
    return f"    -1\n    58\n{head}{wrapped(values, 7, '{:12.5e}')}    -1\n".encode()


@pytest.mark.parametrize("is_binary", [False, True])
def test_a_universal_files_time_responses_are_channels(is_binary):
    units = b"    -1\n   164\n         1  SI\n    -1\n"
    sets = [data_set_58(name, x, is_binary=is_binary) for name, x in (("top", A), ("foot", B))]
    info = assert_read(units + b"".join(sets), 10000).info
    assert (info.names, info.units) == (("top", "foot"), ("g", "g"))


def test_a_universal_file_of_spectra_or_cut_short_is_refused_by_name():
    for content in data_set_58("FRF", A, function=4), data_set_58("top", A)[:-500]:
        with pytest.raises(InputError, match="Universal File"):
            opened(content)


@pytest.mark.parametrize(
    "heading",
    [
        "NPTS= 300, DT= .0100 SEC",
        "  300   0.0100   NPTS, DT",
        "300 points of accel data equally spaced at .010 sec",
        "Sampling Freq(Hz) 100Hz",
    ],
)
def test_wrapped_samples_are_one_channel_to_the_last(heading):
    source = assert_read(f"{heading}\n{wrapped(B, 8)}", 100, [B])
    assert source.info.table_description.startswith("rows 2 to 39")


def test_wrapped_fields_that_touch():
    assert_read("NPTS= 300, DT= .01 SEC\n" + wrapped(B, 5, "{:12.5E}"), 100, [B])


def test_wrapped_noise_is_known_by_its_duration():
    noise = np.random.default_rng(0).integers(-999, 999, 300)
    heading = "Sampling Freq(Hz) 100Hz\nDuration Time(s) 3\n"
    assert_read(heading + wrapped(noise, 8, "{:9}"), 100, [noise])


@pytest.mark.parametrize("shift", [0, 0.05, 2 * np.pi / 3])
@pytest.mark.parametrize("step", [0.05, 0.7])
def test_channels_that_are_alike_are_not_one_series(shift, step):
    phases = [np.sin(step * N + k * shift).round(4) for k in range(3)]
    assert_read(columns("# fs=100\n", *phases), 100, phases)
