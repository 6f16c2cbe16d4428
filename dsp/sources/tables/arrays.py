"""Reading the arrays of a .npy, .npz or .mat file as a table. Nothing is ever unpickled."""

import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from dsp.basics.errors import InputError, reason
from dsp.basics.messages import Message
from dsp.basics.stream import MAX_CHANNELS
from dsp.basics.wording import with_flags
from dsp.sources.tables.unpacking import check_unpacked
from dsp.text.column_titles import split_title
from dsp.text.table import ClockOrigin, Column, Table, check_size, numbered

MAT_HEADER_BYTES, MAT_COMPRESSED = 128, 15
Arrays = dict[str, np.ndarray]


def _read_npy(file: IO[bytes], name: str) -> np.ndarray | None:
    """Read one .npy array after checking its size. Return None if it holds Python objects."""
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return None
    longest = max(shape, default=1)
    check_size(name, longest, math.prod(shape) // max(1, longest))
    check_unpacked(name, math.prod(shape) * dtype.itemsize)
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _read_npz(file: BinaryIO, name: str) -> Arrays:
    with zipfile.ZipFile(file) as archive:
        arrays_by_name = {
            m.removesuffix(".npy"): _read_npy(archive.open(m), name) for m in archive.namelist()
        }
    return {key: array for key, array in arrays_by_name.items() if array is not None}


def _mat_unpacked_bytes(file: BinaryIO) -> int:
    """Return the uncompressed size of a MAT 5 file, from the tag that opens each variable."""
    order = "<" if file.read(MAT_HEADER_BYTES)[-2:] == b"IM" else ">"
    total = 0
    while len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        after = file.tell() + size
        if kind == MAT_COMPRESSED:
            (size,) = struct.unpack(
                f"{order}4xI", zlib.decompressobj().decompress(file.read(1024), 8)
            )
        total += size
        file.seek(after)
    return total


def _flattened(key: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the name and array of each number, array or text within MATLAB structures and cells.

    Objects, such as a datetime, are skipped.
    """
    if key.startswith("__"):
        return
    is_cell = type(value) is np.ndarray and value.dtype == object
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _flattened(f"{key}.{field}" if key else field, inner)
    elif is_cell or isinstance(value, list):
        cells = list(value.flat) if is_cell else value
        for number, inner in enumerate(cells if len(cells) <= MAX_CHANNELS else [], 1):
            yield from _flattened(f"{key} {number}", inner)
    elif isinstance(value, int | float | str):
        yield key, np.asarray(value)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        yield key, value


def _read_mat(file: BinaryIO, name: str) -> Arrays:
    import scipy.io

    version = scipy.io.matlab.matfile_version(file)[0]
    if version == 2:
        raise InputError(f"{name} is a MAT file of version 7.3", "Save it with -v7.")
    file.seek(0)
    if version == 1:
        check_unpacked(name, _mat_unpacked_bytes(file))
    else:  # whosmat fails on the objects of later versions
        for _, shape, _ in scipy.io.whosmat(file):
            check_size(name, max(shape), math.prod(shape) // max(1, *shape))
    arrays = dict(_flattened("", scipy.io.loadmat(file, simplify_cells=True)))
    for array in arrays.values():
        check_size(name, max(array.shape, default=1), array.size // max((1, *array.shape)))
    if not any(array.size > 1 for array in arrays.values()):
        raise InputError(
            f"{name} holds no list of numbers; MATLAB's tables and other objects cannot be read",
            "Save plain arrays, as table2array gives them.",
        )
    return arrays


def _read(file: BinaryIO, name: str, kind: str) -> Arrays:
    """Read a file's arrays by name. Any error of the libraries becomes an InputError."""
    try:
        with warnings.catch_warnings(action="ignore"):
            if kind == "npy":
                array = _read_npy(file, name)
                return {} if array is None else {"": array}
            return _read_npz(file, name) if kind == "npz" else _read_mat(file, name)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has errors of its own for damage
        raise InputError(
            f"{name} is damaged or cut short ({reason(error)})", "Save it again."
        ) from error


def _series(key: str, array: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Yield an array's one-dimensional parts with their names. Time runs along the longer side."""
    if array.dtype.names:
        for field in array.dtype.names:
            yield from _series(f"{key}.{field}" if key else field, array[field])
    elif array.ndim == 2 and min(array.shape) <= MAX_CHANNELS + 1:
        rows = array if array.shape[0] < array.shape[1] else array.T
        for number, row in enumerate(rows, 1):
            yield from _series(f"{key} {number}" if key else "", row)
    elif array.ndim == 1 and array.dtype.kind == "c":
        yield from ((f"{key} real".strip(), array.real), (f"{key} imag".strip(), array.imag))
    elif array.ndim == 1 and array.dtype.kind in "biufmM":
        yield key, array


def _column(index: int, name: str, values: np.ndarray, key: str) -> Column:
    """Make a Column of one series. numpy's dates and durations become seconds."""
    title = split_title(name)
    if values.dtype.kind == "m":
        return Column(index, title.name, "s", values / np.timedelta64(1, "s"))
    if values.dtype.kind == "M":
        origin = values[0].astype("datetime64[s]")
        seconds = (values.astype("datetime64[ns]") - origin) / np.timedelta64(1, "s")
        clock = ClockOrigin(int(origin.astype(int)), has_date=True)
        return Column(index, title.name, "", seconds, clock=clock)
    with np.errstate(all="ignore"):
        return Column(index, title.name, title.unit, values.astype(np.float64), array=key)


def read_arrays(file: BinaryIO, name: str, kind: str, wanted: Sequence[str]) -> Table:
    """Read a file of `kind` "npy", "npz" or "mat" as a Table.

    The columns are the series of one length: that of the first `wanted`, or else the longest.
    Single values, such as a sample rate, become notes.
    """
    arrays = {key: array.squeeze() for key, array in _read(file, name, kind).items() if array.size}
    notes = [[f"{key.rpartition('.')[2]} = {a}"] for key, a in arrays.items() if a.ndim == 0]
    series = [(key, *part) for key, array in arrays.items() for part in _series(key, array)]
    if not series:
        raise InputError(
            f"{name} holds no list of numbers, nor up to {MAX_CHANNELS} side by side",
            "Save a plain array; Python objects are never unpickled.",
        )
    picked = [len(values) for key, title, values in series if {key, title} & set(wanted)]
    length = picked[0] if picked else max(len(values) for *_, values in series)
    kept = [part for part in series if len(part[2]) == length]
    columns = [
        _column(index, title, values, key) for index, (key, title, values) in enumerate(kept)
    ]
    table = Table(name, columns, numbered(length), notes)
    others = [
        key for key, array in arrays.items() if array.ndim and key not in {part[0] for part in kept}
    ]
    if others and not wanted:
        table.messages.append(
            Message.warning(
                "arrays-left-out",
                with_flags(
                    "arrays of another shape are left out; --column picks one: {}",
                    ", ".join(others),
                ),
            )
        )
    return table
