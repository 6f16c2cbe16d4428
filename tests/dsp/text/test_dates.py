from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from dsp.text.dates import datetime_at, local_offset


@pytest.mark.parametrize("timestamp_ms", [-373_593_600_250, -1, 0, 1_800_000_000_123])
def test_timestamps_are_numpys(timestamp_ms):
    moment = datetime_at(timestamp_ms / 1000, None).astimezone(UTC)
    assert moment.replace(tzinfo=None) == np.datetime64(timestamp_ms, "ms").item()


def test_a_later_year_stands_in_where_the_system_knows_no_local_time():
    class AsOnWindows(datetime):
        def astimezone(self):
            if self.year < 1970:
                raise OSError(22, "Invalid argument")
            return self.replace(tzinfo=timezone(timedelta(hours=9)))

    assert local_offset(AsOnWindows(1960, 2, 29)) == timedelta(hours=9)
