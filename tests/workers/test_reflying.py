"""Where workers are many, they re-fly their own solutions, if they have the true ephemeris."""

from dataclasses import replace

import pytest

import lgaframe
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.global_search.layouts import CODEC
from lgaframe.optimize.global_search.plan import MANY_WORKERS, GlobalSearch
from lgaframe.plugin.stages import Stages
from lgaframe.store.collection import Collection
from lgaframe.store.journal import Journal
from lgaframe.trajectory import Solution
from lgaframe.verify.refly import Reflown
from lgaframe.workers.dispatch import Workers
from lgaframe.workers.pool import InProcess


class Many(InProcess):
    size = MANY_WORKERS


@pytest.fixture(scope="module")
def stages(examples):
    return Stages(lgaframe.load_mission(examples / "missions" / "psyche.toml", ["optimize.effort=0.1"]))


@pytest.fixture(scope="module")
def context(stages):
    return OptimizationContext.prepare(stages)


@pytest.fixture(scope="module")
def solutions(stages, context):
    candidates = lgaframe.search_mission(stages.mission, workers=1)

    def found(pool, journal=None, sky=stages.ephemerides.sky):
        workers = Workers(pool(context), lambda *_: None, journal)
        search = GlobalSearch(context, workers, sky=sky)
        return [each for each in search.from_candidates(candidates) if isinstance(each, Solution)]

    return found


def kept(stages, solutions):
    collection = Collection(stages.statement, None)
    for solution in solutions:
        collection.add(solution)
    return [(type(each), each.as_record()) for each in collection.best_first()]


def test_many_workers_keep_the_same_solutions_as_one(stages, solutions):
    by_many, by_one = solutions(Many), solutions(InProcess)
    assert {type(each) for each in by_many} == {Reflown}
    assert {type(each) for each in by_one} == {Solution}
    assert kept(stages, by_many) == kept(stages, by_one)


def test_a_worker_with_another_ephemeris_leaves_the_re_flying_to_the_client(context, solutions):
    assert {type(each) for each in solutions(Many, sky=context.stages.sky)} == {Solution}


def test_what_comes_from_the_journal_is_re_flown_again(solutions, tmp_path):
    solutions(Many, Journal(tmp_path, CODEC))
    assert {type(each) for each in solutions(Many, Journal(tmp_path, CODEC))} == {Solution}


def test_a_worker_does_not_vouch_for_a_false_solution(stages, context, solutions):
    true, fingerprint = solutions(InProcess)[0], context.fingerprint(stages.ephemerides.sky)
    false = replace(
        true, trajectory=replace(true.trajectory, vinf_out_km_s=1.01 * true.trajectory.vinf_out_km_s)
    )
    assert isinstance(context.reflown(true, fingerprint), Reflown)
    assert context.reflown(false, fingerprint) is false
