"""How well each stage of the funnel predicts the final mass, as Spearman's rank correlation."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import spearmanr

from benchmarks.measure import Row, example, timed
from lgaframe import Solution, search_mission
from lgaframe.optimize.archive import Archive
from lgaframe.optimize.tasks import Screen
from lgaframe.optimize.workshop import Workshop
from lgaframe.registry import Stages

SAMPLE = 100


def rows() -> Iterator[Row]:
    # With no dry mass, a poor candidate ends light instead of infeasible, and so can be ranked.
    mission = example(
        "bepicolombo",
        "encounter.1.window=[2018-07-01, 2020-01-01]",
        "spacecraft.dry_mass_kg=0",
        'optimize.optimizers=["scp"]',
    )
    stages, found = Stages(mission), search_mission(mission)
    workshop = Workshop.prepare(stages)
    sample = found.take(np.random.default_rng(0).choice(len(found), SAMPLE, replace=False))
    archive = Archive(workshop)
    screens = [
        Screen(path, "", archive.inside(cluster)) for path, cluster in zip(sample, sample.column("cluster"))
    ]
    screens[0](workshop)
    rough_s, drafts = timed(lambda: [screen(workshop) for screen in screens])
    full_s, results = timed(lambda: [workshop.finish(draft, draft.goal, polish=False) for draft in drafts])
    masses_kg = np.array([each.final_mass_kg if isinstance(each, Solution) else 0.0 for each in results])
    rankings = {name: stages.build("ranker", name).scores(sample) for name in ("total_dv", "strain")}
    rankings["rough convex stage"] = np.array([draft.score_km_s for draft in drafts])
    best = set(np.argsort(-masses_kg)[:10])
    for name, scores in rankings.items():
        caught = len(best & set(np.argsort(scores)[:20]))
        correlation = spearmanr(-scores, masses_kg).statistic
        yield Row(
            f"Rank correlation with final mass: {name}",
            f"{correlation:.2f}",
            f"its top 20 of {SAMPLE} hold {caught} of the best 10",
        )
    yield Row(
        "A full solve, against a rough one",
        f"{full_s / rough_s:.1f}×",
        f"{full_s:.1f} against {rough_s:.1f} s; {np.count_nonzero(masses_kg)} verified",
    )
