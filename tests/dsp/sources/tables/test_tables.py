from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.basics.errors import InputError
from dsp.sources.choice import SourceChoice, open_source
from tests.support.signals import rms_db
from tests.support.tools import sox

VALUES = np.round(np.sin(np.arange(200) * 0.7), 5)
TIMES = np.arange(200) / 1000


def rows(form, head=""):
    return head + "".join(
        form.format(i=i, t=t, ms=t * 1000, v=v) + "\n"
        for i, (t, v) in enumerate(zip(TIMES, VALUES, strict=True))
    )


def opened(content, **flags):
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    source = open_source(SourceChoice(path="t.csv", **flags))
    return source.info, source.read(10**6).samples


PLAIN = rows("{t:.3f},{v}", "Time (s),Signal (µV)\n")
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
FORMS = {
    **{
        encoding: PLAIN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
    },
    "decimal comma": GERMAN,
    "tabs and decimal comma": GERMAN.replace(";", "\t"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "quoted": rows('"{t:.3f}","{v}"', '"time_s","x"\n'),
    "quoted decimal comma": rows('"{t:.3f}","{v}"', '"time_s","x"\n').replace(".", ","),
    "title, units and empty rows": rows(
        "{ms:g},{v},\n,,", "My run 3\n\nTime,Channel A,\n(ms),(V),\n"
    ),
    "comments and spaces": rows("  {t:.6e}   {v}", "# by the logger, 2 probes\n# t x\n"),
    "index and interval": rows("{i},{v},", "X,CH1,Start,Increment,\nSequence,Volt,-0.1,1e-3\n"),
    "stated rate": rows("{v}", "Sample Rate: 1 kHz\n"),
    "metadata beside": "Record Length,200,,0.000,0.0\nSource,CH1,,0.001,0.64422\n"
    + "".join(rows(",,,{t:.3f},{v}").splitlines(True)[2:]),
    "clock": rows("2024-03-01T10:00:{t:06.3f},{v}", "timestamp,x\n"),
    "phone app": rows("{i}000000,{t},{v}", "time,seconds_elapsed,z\n"),
    "excel separator line": "sep=;\n" + GERMAN,
}


@pytest.mark.parametrize("form", FORMS)
def test_as_people_save_them(form):
    info, samples = opened(FORMS[form])
    assert info.rate_hz == 1000
    assert np.array_equal(samples, VALUES[:, None])


def test_from_sox():
    sox("-n -r 8000 -c 2 t.dat synth 0.1 sine 1000 gain -6")
    info, samples = opened(Path("t.dat").read_bytes())
    assert (info.rate_hz, samples.shape) == (8000, (800, 2))


def test_columns_are_picked_by_name_or_number_and_the_rate_can_be_overridden():
    content = rows("{t},{v},7", "t (s),left (V),right (Pa)\n")
    assert opened(content)[0].units == ("V", "Pa")
    for column in ("right", "3"):
        info, samples = opened(content, column=(column,), rate=5)
        assert (info.rate_hz, info.base_unit(0), set(samples.flat)) == (5, "dB re 1 Pa", {7})


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (rows("{v}"), "`rate`"),
        (rows("{i},{v}", "index,x\n"), "`rate`"),
        (rows("{i}0,{v}", "time,x\n"), "`time_unit`"),
        ("1,234\n7,456\n3,789\n2,111\n", "`decimal=','`"),
        (PLAIN.replace("0.050,", "0.050,oops"), r"row 52, column 2 \(Signal\)"),
        ("1," * 2**20, "1 MB"),
        (rows("{t}" + ",{v}" * 257, ""), "256"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_unclear_or_wrong_is_named(content, words):
    with pytest.raises(InputError, match=words):
        opened(content)


def test_more_than_20_million_rows_are_refused():
    with pytest.raises(InputError, match="20,000,000"):
        opened(b"1\n" * 20_100_000, rate=1)


@pytest.mark.parametrize(("step_s", "shown"), [(1e-10, "1.11408"), (100, "1.11408")])
def test_figures_scale_from_millihertz_to_gigahertz(cli, step_s, shown):
    Path("t.csv").write_text(
        "time_s,x (V)\n" + "".join(f"{n * step_s:g},{2 * np.sin(0.7 * n)}\n" for n in range(5000))
    )
    out = cli("analyze", "t.csv").out
    assert shown in out
    assert ("GHz" if step_s < 1 else "mHz") in out
    assert "rms 6.02 dB re 1 V" in out


cells = st.sampled_from(
    [
        "1",
        "2.5",
        "3,5",
        "-1e3",
        "",
        "t",
        "time (s)",
        '"',
        "#",
        "nan",
        "1e999",
        "0:01",
        "rate: 5",
        "\ufeff",
    ]
) | st.integers(0, 9).map(str)


@given(
    st.lists(st.lists(cells, max_size=4), min_size=1, max_size=12),
    st.sampled_from(",;\t |"),
    st.binary(max_size=3),
    st.sampled_from([None, 10]),
)
def test_any_table_gives_samples_or_our_error(table, separator, junk, rate):
    try:
        info, samples = opened("\n".join(map(separator.join, table)).encode() + junk, rate=rate)
        assert samples.shape == (info.frames, info.channels)
    except InputError as error:
        assert "t.csv" in error.cause


@pytest.mark.parametrize(
    ("name", "rate", "loading"),
    [
        ("goat-vowel.dat", 11025, {"usecols": [1]}),
        ("keysight-scope_0.csv", 1e9, {"usecols": [1, 2], "delimiter": ",", "skiprows": 2}),
        ("rigol-DS2072A-1.csv", 200_000, {"usecols": [1, 2], "delimiter": ",", "skiprows": 2}),
    ],
)
def test_real_instruments(cli, corpus, name, rate, loading):
    wanted = np.loadtxt(corpus / "tables" / name, ndmin=2, **loading)
    report = cli("analyze", corpus / "tables" / name, "--json").json
    assert (report["rate_hz"], report["frames"]) == (rate, len(wanted))
    assert [channel["rms_db"] for channel in report["channels"]] == pytest.approx(rms_db(wanted))


@pytest.mark.parametrize(
    "rows", ["v\nn/a\n1.5\n2.5\n", "v\nabout 0.5\n1.5\n2.5\n", "a,b\n,0.5\n5,1.5\n3,2.5\n4,1.5\n"]
)
def test_a_bad_first_row_does_not_pass_for_a_heading(cli, rows):
    Path("a.csv").write_text(rows)
    assert "row 2" in cli("analyze", "a.csv", "--rate", 10).err
