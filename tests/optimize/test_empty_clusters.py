"""A launch cluster that has nothing feasible is open to anything that flies, and tries more candidates."""

from collections import Counter
from dataclasses import replace

import pytest

import lgaframe
from lgaframe.optimize.coarse import CoarseSolution
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.global_search import queue
from lgaframe.optimize.global_search.archive import PER_CLUSTER, Archive
from lgaframe.optimize.global_search.queue import Retries, queued
from lgaframe.optimize.global_search.tasks import CoarseSolve
from lgaframe.plugin.stages import Stages


@pytest.fixture(scope="module")
def candidates(examples):
    return lgaframe.search_mission(examples / "missions" / "psyche.toml", workers=1)


@pytest.fixture(scope="module")
def context(candidates):
    return OptimizationContext.prepare(Stages(candidates.mission))


@pytest.fixture
def archive(context):
    return Archive(context)


@pytest.fixture
def waiting(archive, candidates):
    return queued(archive, candidates, list(candidates))


def result_of(context, task: CoarseSolve, score_km_s, violation):
    guess = context.first_guess(task.origin)
    solved = replace(task(context).trajectory, epochs_s=guess.epochs_s)
    return CoarseSolution(solved, task.origin, task.name, score_km_s, violation, task.goal)


def all_due(retries):
    return list(iter(retries.next_task, None))


def test_infeasible_results_with_better_scores_do_not_keep_out_one_that_flies(context, archive, waiting):
    cluster, task, _ = waiting[0]
    for number in range(PER_CLUSTER):
        archive.add(result_of(context, task, 1 + number / 10, violation=0.05))
    assert archive.scores_km_s[cluster] > 2
    archive.add(flies := result_of(context, task, 2.0, violation=0.0))
    assert archive.clusters[cluster][0] is flies
    assert archive.scores_km_s[cluster] == 2


def test_each_failure_lets_two_more_candidates_start_until_one_flies(context, archive, waiting):
    cluster, _ = Counter(each.cluster for each in waiting).most_common(1)[0]
    own = [each for each in waiting if each.cluster == cluster]
    retries, names = Retries(archive, own), [each.task.name for each in own]
    assert len(own) > 3
    (first,) = all_due(retries)
    retries.arrived(first)
    second, third = all_due(retries)
    assert [first.name, second.name, third.name] == names[:3]
    retries.arrived(second)
    archive.add(result_of(context, second, 1.0, violation=0.0))
    assert all_due(retries) == []


def test_the_clusters_share_the_budget_evenly(archive, waiting, monkeypatch):
    clusters = {each.task.name: each.cluster for each in waiting}
    monkeypatch.setattr(queue, "RETRIES", 2 * len(set(clusters.values())))
    retries, solved = Retries(archive, waiting), Counter()
    while task := retries.next_task():
        retries.arrived(task)
        solved[clusters[task.name]] += 1
    assert solved == dict.fromkeys(clusters.values(), 2)
