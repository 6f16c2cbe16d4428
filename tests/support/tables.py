"""Text tables that hold two known signals, A and B, and ways to read them with fftop."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from dsp.offline.span import span_blocks
from dsp.sources.choice import SourceChoice, open_source

COUNT = 300
N = np.arange(COUNT)
A, B = (np.round(np.sin(np.arange(COUNT) * step) + 0.1, 5) for step in (0.7, 0.31))
START = datetime(2024, 3, 1, 23, 59, 59)


def rows(form, head="", foot="", step_s=0.01):
    """Return a table's text: `head`, COUNT lines in the format `form`, and `foot`."""
    lines = (
        form.format(
            i=i, wrap=i % 128, t=i * step_s, ms=round(1000 * i * step_s), a=A[i], b=B[i],
            at=START + timedelta(seconds=i * step_s), epoch=1.7e9 + i * step_s,
            ns=1_700_000_000 * 10**9 + round(1e9 * i * step_s),
        )
        for i in range(COUNT)
    )  # fmt: skip
    return head + "\n".join(lines) + "\n" + foot


def opened(content, **flags):
    """Write the content to a file, and return its source and all its samples."""
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    source = open_source(SourceChoice(path="t.csv", **flags))
    return source, np.vstack([block.samples for block in span_blocks(source, 0, None)])


PLAIN = rows("{t:.2f},{a},{b}", "time (s),a,b\n")


def columns(head, *values):
    return head + "".join(",".join(map(str, row)) + "\n" for row in zip(*values, strict=True))


def assert_read(text, rate_hz, signals=(A, B), **flags):
    source, samples = opened(text, **flags)
    assert source.info.rate_hz == pytest.approx(rate_hz, rel=1e-9)
    assert np.array_equal(samples, np.column_stack(signals))
    return source
