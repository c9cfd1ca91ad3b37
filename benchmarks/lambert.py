"""The `fast` Lambert solver against pykep's, called from a bare Python loop. Both on one core."""

from collections.abc import Iterator

from benchmarks.legs import sample_transfers
from benchmarks.measure import Row, example, quickest
from lgaframe.astro.compiled import threads
from lgaframe.registry import Stages
from lgaframe_plugins.pykep.loading import pykep_core


def rows() -> Iterator[Row]:
    stages, lambert_problem = Stages(example("bepicolombo")), pykep_core().lambert_problem
    mu = stages.sky.mu_km3_s2
    problems = [
        (each.depart.states[:, :3].copy(), each.arrive.states[:, :3].copy(), each.flight_s, each.max_revs)
        for each in sample_transfers(stages, 10_000)
    ]
    lists = [(r1.tolist(), r2.tolist(), flight_s.tolist(), revs) for r1, r2, flight_s, revs in problems]

    def with_pykep() -> int:
        arcs = 0
        for *columns, revs in lists:
            for r1, r2, flight_s in zip(*columns):
                solved = lambert_problem(r1, r2, flight_s, mu, False, revs)
                arcs += (len(solved.v0) + len(solved.v1)) // 2
        return arcs

    with threads(1):
        ours_s, arcs = quickest(
            lambda: sum(len(stages.lambert.solve(*each[:3], mu, each[3])) for each in problems)
        )
    theirs_s, their_arcs = quickest(with_pykep)
    yield Row(
        "Lambert per core, against pykep from Python",
        f"{theirs_s / ours_s:.1f}×",
        f"{1e9 * ours_s / arcs:.0f} against {1e9 * theirs_s / their_arcs:.0f} ns for each of {arcs:,} arcs",
    )
