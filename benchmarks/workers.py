"""Two workers against one, on the paper's mission with launch in October 2019."""

import time
from collections.abc import Iterator
from functools import partial

from benchmarks.measure import Row, example, sameness, timed
from lgaframe import optimize_mission, search_mission


def rows() -> Iterator[Row]:
    mission = example("bepicolombo-2019", "optimize.effort=0.3")
    search_mission(example("earth-earth-venus-venus"))  # loads the kernels
    (one_s, candidates), (two_s, _) = (
        timed(partial(search_mission, mission, workers=n), time.perf_counter) for n in (1, 2)
    )
    yield Row("Search, two cores against one", f"{one_s / two_s:.2f}×", f"{two_s:.1f} against {one_s:.1f} s")
    optimize = partial(optimize_mission, mission, guess=candidates)
    (one_s, one), (two_s, two) = (timed(partial(optimize, workers=n), time.perf_counter) for n in (1, 2))
    same = [each.final_mass_kg for each in one] == [each.final_mass_kg for each in two]
    yield Row(
        "Optimisation, two workers against one",
        f"{one_s / two_s:.2f}×",
        f"{two_s:.1f} against {one_s:.1f} s; {len(two)} solutions, {sameness(same)}",
    )
