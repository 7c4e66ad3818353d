"""Dates that statistical packages store as counts of days or seconds."""

from typing import NamedTuple

import numpy as np

from pumice.arrays import Array

DAY = 86_400.0
_FIRST, _LAST = np.datetime64("0001-01-01", "us"), np.datetime64("9999-12-31T23:59:59", "us")


class Calendar(NamedTuple):
    """A count of units, each of so many seconds, since a day."""

    seconds: float
    since: str

    def dates(self, counts: Array) -> Array | None:
        """The dates, or None if one of them is outside the years 1 to 9999."""
        origin, microseconds = np.datetime64(self.since, "us"), counts * (self.seconds * 1e6)
        low, high = ((end - origin).astype(float) for end in (_FIRST, _LAST))
        if ((microseconds < low) | (microseconds > high)).any():
            return None
        missing = np.isnan(counts)
        elapsed = np.where(missing, 0, microseconds).round().astype("int64").astype("m8[us]")
        return np.where(missing, np.datetime64("NaT", "us"), origin + elapsed)
