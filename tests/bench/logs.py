"""`show` on a week of one-second stereo rows with third octaves, beside pandas.read_csv."""

import sys
from datetime import datetime, timedelta, timezone

import numpy as np

from tests.bench.headless import cost
from tests.bench.results import report
from tests.support.tools import FFTOP

READ_CSV = "import pandas; pandas.read_csv('week.csv')"
BANDS_HZ = 1000 * 10 ** (np.arange(-17, 15) / 10)
HEADER = (
    "time,time_s,channel,rms_db,peak_db,unit,frequency_hz,level_db,lost_frames,"
    + "".join(f"band_{float(f'{hz:.4g}'):g}_db," for hz in BANDS_HZ)
    + "leq_db,max_fast_db,max_slow_db,crest_db,max_45-65=-60_db,max_45-65=-60_ok\n"
)


def write(name, hours):
    """Days louder than nights, a few bursts, and one hour missing."""
    random = np.random.default_rng(1)
    began = datetime(2027, 1, 25, 21, 0, 7, 250000, timezone(timedelta(hours=1)))
    # Formatting a week of bands would take longer than all that is measured.
    shapes = -12 - 3 * abs(np.log2(BANDS_HZ / 200)) + random.normal(0, 1, (8, len(BANDS_HZ)))
    bands = {
        level: [",".join(f"{db:.4f}" for db in level + shape) for shape in shapes]
        for level in range(-80, 0)
    }
    with open(name, "w") as file:
        file.write(HEADER)
        for hour in (hour for hour in range(hours + 1) if hour != hours // 2):
            seconds = 3600 * hour + np.arange(3600)
            levels = -52 - 8 * np.cos((seconds / 3600 - 6) * np.pi / 12) + random.normal(0, 1, 3600)
            levels += (random.random(3600) < 2e-4) * random.uniform(10, 30, 3600)
            for second, db in zip(seconds.tolist(), levels.tolist(), strict=True):
                time = (began + timedelta(seconds=second)).isoformat(timespec="milliseconds")
                rest = (
                    f"{db:.4f},{db + 9:.4f},dBFS,50.0012345,{db - 9:.4f},0,"
                    f"{bands[round(db)][second % 8]},{db:.4f},{db + 2:.4f},{db + 1:.4f},12.0103,"
                    f"{db - 22:.4f},{'true' if db < -38 else 'false'}\n"
                )
                file.write(f"{time},{second}.0,1,{rest}{time},{second}.0,2,{rest}")


def run():
    write("night.csv", 8)
    cost(FFTOP, "show", "night.csv", "--image", "night.png")  # compiles, and lists the fonts
    write("week.csv", 7 * 24)
    peer_s, peer_mb = cost(sys.executable, "-c", READ_CSV)
    for name, flags in (("printed", ()), ("as an image", ("--image", "week.png"))):
        seconds, megabytes = np.median([cost(FFTOP, "show", "week.csv", *flags) for _ in "123"], 0)
        report(f"a week {name}, s", seconds, f"read_csv alone {peer_s:.1f}", most=10)
        report(f"a week {name}, MB", megabytes, f"read_csv alone {peer_mb:.0f}", most=500)
