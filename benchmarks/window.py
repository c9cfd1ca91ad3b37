"""How the cost of the paper's search grows with the launch window."""

from collections.abc import Iterator

from benchmarks.measure import Row, example, timed
from lgaframe import search_mission


def rows() -> Iterator[Row]:
    search_mission(example("earth-earth-venus-venus"))  # loads the kernels
    short, long = (
        example("bepicolombo", f"encounter.1.window=[{opens}, 2020-01-01]")
        for opens in ("2019-07-02", "2015-01-01")
    )
    (short_s, _), (long_s, _) = timed(lambda: search_mission(short)), timed(lambda: search_mission(long))
    yield Row(
        "Search cost at ten times the launch window",
        f"{long_s / short_s:.1f}×",
        f"{long_s:.1f} core-s for five years, {short_s:.1f} for six months",
    )
