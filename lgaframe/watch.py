"""A user may give a run only so long, and may want each better solution as soon as it is found."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Self

from lgaframe.errors import InputError
from lgaframe.trajectory import Solution


@dataclass(frozen=True)
class Watch:
    """A watch holds when a run must start no more work, and whom to tell of each new best solution."""

    ends_s: float = math.inf
    """This is a reading of the monotonic clock."""
    on_best: Callable[[Solution], object] | None = None

    @classmethod
    def start(cls, time_limit_s: float | None, on_best: Callable[[Solution], object] | None) -> Self:
        """Return a watch whose time limit, if there is one, counts from now."""
        if time_limit_s is None:
            return cls(on_best=on_best)
        if not (isinstance(time_limit_s, Real) and time_limit_s >= 0):
            raise InputError(f"time limit: {time_limit_s!r} is not a time. Give 0 or more seconds")
        return cls(time.monotonic() + time_limit_s, on_best)

    def is_out_of_time(self) -> bool:
        return time.monotonic() >= self.ends_s


NO_WATCH = Watch()
