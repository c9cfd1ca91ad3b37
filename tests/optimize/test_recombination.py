"""Legs that were solved in different trajectories are joined into better ones."""

from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from itertools import accumulate

import numpy as np
import pytest

import lgaframe
from lgaframe.astro.units import DAY_S, lengths
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.global_search.layouts import CODEC
from lgaframe.optimize.global_search.recombination.chains import DOUBT, TIME_STEPS, Chains
from lgaframe.optimize.global_search.recombination.junctions import junctions_at
from lgaframe.optimize.global_search.recombination.mirror import with_mirrored_returns
from lgaframe.optimize.global_search.recombination.tasks import Recombination, Scouting
from lgaframe.optimize.global_search.solved_legs import LegLibrary, legs_of
from lgaframe.optimize.global_search.tasks import BasinHoppingRun, Carrying, CoarseSolve
from lgaframe.optimize.guess.geometry import leg_end_states
from lgaframe.optimize.guess.leg_guesses import leg_guesses
from lgaframe.optimize.starts import load_guesses
from lgaframe.plugin.protocols import HopContext
from lgaframe.plugin.stages import Stages
from lgaframe.problem.local import Goal
from lgaframe.store.journal import Journal

BODIES = ["earth"] * 2 + ["venus"] * 2 + ["mercury"] * 7
NOTHING_KNOWN = np.empty((0, 2))


@pytest.fixture(scope="module")
def context(examples):
    return OptimizationContext.prepare(
        Stages(lgaframe.load_mission(examples / "missions" / "bepicolombo.toml"))
    )


@pytest.fixture(scope="module")
def goal(context):
    return Goal(max_flight_s=context.longest_s)


@pytest.fixture(scope="module")
def tour(context, goal, tmp_path_factory):
    """Return the coarse solution of a launch date and the days of each leg."""

    def solved(launch, *legs_days):
        dates = (date.fromisoformat(launch) + timedelta(days) for days in accumulate(legs_days, initial=0))
        path = tmp_path_factory.mktemp("tour") / "dates.csv"
        path.write_text("body,date\n" + "".join(f"{body},{day}\n" for body, day in zip(BODIES, dates)))
        tasks = (CoarseSolve(guess, "tour", goal) for guess in load_guesses(context, path)[:8])
        return min((task(context) for task in tasks), key=lambda coarse: coarse.score_km_s)

    return solved


@pytest.fixture(scope="module")
def parents(tour):
    """The first has the better launch. The second has the better returns, and flies them a period later."""
    return (
        tour("2019-04-12", 368, 182, 300, 55, 264, 266, 361, 440, 125, 289),
        tour("2019-10-22", 179, 178, 300, 55, 352, 266, 357, 625, 44, 209),
    )


def library_of(taken_apart):
    library = LegLibrary(taken_apart[0].route, taken_apart[0].bodies)
    for legs in taken_apart:
        library.add(legs)
    return library.legs


@pytest.fixture(scope="module")
def library(context, goal, parents):
    hopped = [BasinHoppingRun(each, (), goal, 30, seed=0)(context) for each in parents]
    return library_of([*legs_of(context, parents), *(legs for each in hopped for legs in each.legs)])


def best_solved(context, proposals):
    drafts = [context.draft(it.guess, it.guess, "", replace(it.goal, worth_km_s=np.inf)) for it in proposals]
    return min(drafts, key=lambda coarse: coarse.score_km_s).trajectory


def test_dates_alone_give_a_leg_more_revolutions_than_the_search_allows_under_a_ratio(parents):
    assert parents[1].is_promising
    assert parents[1].trajectory.sweeps_rad[7] > 6 * 2 * np.pi


def test_one_trajectory_gives_only_itself_at_its_own_score(context, goal, parents):
    (legs,) = legs_of(context, parents[:1])
    assert legs.costs_km_s.sum() == pytest.approx(parents[0].score_km_s)
    chains = Chains(context, legs)
    chain = chains.best_for(replace(goal, max_flight_s=parents[0].trajectory.flight_s + 30 * DAY_S))
    assert chain.score_km_s == pytest.approx(parents[0].score_km_s, abs=0.01)
    assert chains.guess(chain) is None


def test_the_launch_of_one_and_the_returns_of_another_beat_both(context, goal, parents):
    best = replace(goal, worth_km_s=min(each.score_km_s for each in parents))
    proposals = Recombination(library_of(legs_of(context, parents)), best, (), NOTHING_KNOWN)(context)
    child = best_solved(context, proposals)
    assert child.masses_kg[-1] > max(each.trajectory.masses_kg[-1] for each in parents) + 8
    assert np.diff(child.epochs_s)[[0, 4, 7]] / DAY_S == pytest.approx([365, 264, 625], abs=5)


def test_what_has_been_proposed_is_not_proposed_again(context, goal, parents, library):
    task = Recombination(library, replace(goal, worth_km_s=parents[1].score_km_s), (), NOTHING_KNOWN)
    known = {kind: each.score_km_s for each in task(context) for kind in each.kinds}
    again = replace(task, known=np.array(list(known.items())))(context)
    assert known
    assert not {each.kinds[0] for each in again} & set(known)


@pytest.mark.parametrize("days", [2735, 2600, 2500])
def test_the_best_chain_is_that_of_an_exhaustive_search(context, goal, library, days):
    chains, step_s = Chains(context, library), context.longest_s / TIME_STEPS
    junctions = [junctions_at(context, place, *chains.legs[place - 1 : place + 1]) for place in range(1, 10)]

    @cache
    def least_km_s(place, leg, left):
        own_km_s = chains.legs[place].costs_km_s[leg]
        if place == len(junctions):
            return own_km_s if round(chains.legs[place].flights_s[leg] / step_s) <= left else np.inf
        pairs = junctions[place]
        onward = (
            pairs.prices_km_s[link] + least_km_s(place + 1, pairs.leaving[link], later)
            for link in np.flatnonzero(pairs.arriving == leg)
            if (later := left - round(pairs.elapsed_s[link] / step_s)) > 0
        )
        return own_km_s + min(onward, default=np.inf)

    left = round(days * DAY_S / step_s)
    chain = chains.best_for(replace(goal, max_flight_s=days * DAY_S))
    assert chain.score_km_s == pytest.approx(
        min(least_km_s(0, leg, left) for leg in range(len(chains.legs[0])))
    )
    elapsed_s = sum(pairs.elapsed_s[link] for pairs, link in zip(junctions, chain.links))
    last_s = chains.legs[-1].flights_s[junctions[-1].leaving[chain.links[-1]]]
    assert (elapsed_s + last_s) / DAY_S < days + 30


def test_each_chain_through_a_junction_is_whole_and_has_the_score_of_its_parts(context, parents, library):
    chains = Chains(context, library)
    junctions = [junctions_at(context, place, *chains.legs[place - 1 : place + 1]) for place in range(1, 10)]
    kinds, found = zip(*chains.through_each_junction(parents[0].score_km_s, lambda *_: True))
    assert len(set(kinds)) > 20
    assert [chain.score_km_s for chain in found] == sorted(chain.score_km_s for chain in found)
    for chain in found:
        arriving, leaving, prices_km_s = (
            [getattr(pairs, name)[link] for pairs, link in zip(junctions, chain.links)]
            for name in ("arriving", "leaving", "prices_km_s")
        )
        assert arriving[1:] == leaving[:-1]
        whole_km_s = sum(legs.costs_km_s[row] for legs, row in zip(chains.legs, [arriving[0], *leaving]))
        doubted_km_s = whole_km_s + sum(prices_km_s) - (1 - DOUBT) * np.array(prices_km_s)
        assert np.abs(doubted_km_s - chain.score_km_s).min() < 1e-9


def test_a_scout_finds_a_family_that_shares_none_of_the_first_legs(context, goal, tour):
    known = tour("2017-03-01", 526, 187, 225, 212, 264, 359, 534, 88, 40, 295)
    (library,) = legs_of(context, [known])
    rivals_km_s = np.full(261, known.score_km_s)
    better = best_solved(context, Scouting(library, rivals_km_s, NOTHING_KNOWN, seed=0)(context))
    assert better.masses_kg[-1] > known.trajectory.masses_kg[-1] + 60
    assert np.abs(better.epochs_s - known.trajectory.epochs_s)[:5].min() > 300 * DAY_S


def test_chains_keep_a_stay_within_its_limits(examples):
    run = lgaframe.run_mission(examples / "missions" / "dawn.toml", workers=1)
    context = OptimizationContext.prepare(Stages(run.mission))
    goal = Goal(max_flight_s=context.longest_s)
    solved = [context.draft(each.trajectory, each.trajectory, "", goal) for each in run.solutions]
    taken_apart = legs_of(context, solved)
    chains = Chains(
        context, replace(taken_apart[0], rows=np.concatenate([each.rows for each in taken_apart]))
    )
    found = [chain for _, chain in chains.through_each_junction(np.inf, lambda *_: True)]
    guesses = [guess for chain in found if (guess := chains.guess(chain))]
    assert guesses
    for guess in guesses:
        for index, stay_s in zip(guess.route, guess.stays_s):
            least_days, most_days = run.mission.encounter[index].stay_days or (0, 0)
            assert least_days - 1e-6 <= stay_s / DAY_S <= most_days + 1e-6


def test_the_journal_keeps_a_runs_legs_and_what_is_proposed(context, goal, parents, library, tmp_path):
    journal, task = Journal(tmp_path, CODEC), Recombination(library, goal, (), NOTHING_KNOWN)
    for each in (task, BasinHoppingRun(parents[0], (), goal, 6, seed=0)):
        journal.write(key := journal.key(each), result := each(context))
        assert CODEC.as_bytes({}, journal.read(key)) == CODEC.as_bytes({}, result)
    assert journal.read(key).legs


def test_a_return_that_leverages_its_vinf_has_a_guess_near_its_true_cost(context, goal, parents):
    """Such a leg arrives inbound, as it left, though it is far from a resonance."""
    path, problem, leg = parents[1].trajectory, context.problem(goal), 6
    states = np.stack(leg_end_states(problem, path), axis=1)[leg]
    speeds_km_s = lengths(np.array([[path.vinf_out_km_s[leg], path.vinf_in_km_s[leg]]]))
    guesses = leg_guesses(
        problem, context.stages.lambert, states, np.ptp(path.leg_span_s(leg)), 5, speeds_km_s
    )
    errors_km_s = lengths(guesses.vinf_out_km_s - path.vinf_out_km_s[leg])
    nearest = np.argmin(errors_km_s + lengths(guesses.vinf_in_km_s - path.vinf_in_km_s[leg]))
    assert guesses.dv_km_s[nearest] == pytest.approx(path.impulses[leg].total_km_s, abs=0.15)


def test_a_hop_that_needs_more_time_wins_it_back_from_another_leg(context, goal, parents):
    path = parents[1].trajectory
    problem = context.problem(replace(goal, max_flight_s=path.flight_s), rough=True)
    around, hopper = (
        HopContext(problem, context.stages.lambert, (), np.random.default_rng(0)),
        context.stages.hoppers["geometry"],
    )
    changes_days = [
        (np.diff(guess.epochs_s) - np.diff(path.epochs_s)) / DAY_S
        for guess in filter(None, (hopper.propose(path, around) for _ in range(600)))
    ]
    assert max(map(sum, changes_days)) < 0.03 * path.flight_s / DAY_S
    assert any(change[1] > 200 for change in changes_days)


def test_the_mirror_image_of_a_return_is_the_return_on_the_other_side_of_periapsis(context, parents, tour):
    """The one tour meets Mercury after its perihelion, and the other, which is solved apart, before it."""
    after = tour("2018-05-01", 181, 160, 444, 240, 264, 261, 346, 605, 45, 189)
    (legs,), (before,) = legs_of(context, [after]), legs_of(context, parents[1:])
    images = with_mirrored_returns(context, legs)[np.arange(len(legs), len(legs) + 4)]
    assert images.places.tolist() == [4, 5, 6, 7]
    period_s = context.periods_s["mercury"]
    apart_s = (images.leaves_s[3] - before.leaves_s[7] + period_s / 2) % period_s - period_s / 2
    assert abs(apart_s) < 3 * DAY_S
    assert images.flights_s[3] == pytest.approx(before.flights_s[7], abs=3 * DAY_S)
    assert images.sweeps_rad[3] == pytest.approx(before.sweeps_rad[7], abs=0.3)
    assert images.vinf_out_km_s[3] == pytest.approx(before.vinf_out_km_s[7], abs=0.6)
    assert images.vinf_in_km_s[3] == pytest.approx(before.vinf_in_km_s[7], abs=0.6)
    assert images.costs_km_s[3] == pytest.approx(before.costs_km_s[7], abs=0.15)


def test_a_scout_reaches_the_last_body_on_the_side_of_periapsis_that_no_solved_leg_has(context, tour):
    known = tour("2018-05-01", 181, 160, 444, 240, 264, 261, 346, 605, 45, 189)
    (library,) = legs_of(context, [known])
    rivals_km_s = np.full(261, known.score_km_s)
    better = best_solved(context, Scouting(library, rivals_km_s, NOTHING_KNOWN, seed=0)(context))
    states = context.tracks["mercury"].states(np.array([better.epochs_s[4], known.trajectory.epochs_s[4]]))
    assert np.sign((states[:, :3] * states[:, 3:]).sum(axis=1)).tolist() == [-1, 1]
    assert better.masses_kg[-1] > known.trajectory.masses_kg[-1] + 150


def test_a_cluster_borrows_the_next_ones_launch_and_wins_back_the_time(context, parents, library):
    path, week_s = parents[1].trajectory, 7 * DAY_S
    closes_s = (
        library.leaves_s[(library.places == 0) & (library.leaves_s > path.epochs_s[0] - 60 * DAY_S)].min()
        - DAY_S
    )
    chains = Chains(context, library)
    chain = chains.best_for(Goal(launch_s=(closes_s - week_s, closes_s), max_flight_s=path.flight_s))
    guess = chains.guess(chain)
    assert closes_s < guess.epochs_s[0] <= closes_s + week_s
    assert guess.epochs_s[-1] - closes_s < path.flight_s
    assert chains.best_for(Goal(launch_s=(closes_s - 2 * week_s, closes_s - week_s))) is None


def test_the_junctions_are_those_of_a_test_of_every_pair(context, library, monkeypatch):
    def every_pair(arrivals_s, leaves_s, *_):
        arriving, leaving = np.indices((len(arrivals_s), len(leaves_s))).reshape(2, -1)
        return arriving, leaving, leaves_s[leaving] - arrivals_s[arriving]

    legs = Chains(context, library, scouting=np.random.default_rng(0)).legs[:2]
    found = junctions_at(context, 1, *legs)
    monkeypatch.setattr(f"{junctions_at.__module__}._pairs_in_time", every_pair)
    expected = junctions_at(context, 1, *legs)
    assert 0 < len(found.arriving) < len(legs[0]) * len(legs[1])
    assert sorted(zip(*found)) == sorted(zip(*expected))


def test_a_carrying_that_must_shorten_its_flight_is_not_given_up(context, goal, tour):
    start = tour("2019-10-22", 179, 178, 300, 55, 266, 449, 37, 122, 117, 51)
    start = context.draft(start.trajectory, start.origin, "", replace(goal, max_flight_s=1754 * DAY_S))
    solution = context.finish(start, start.goal, polish=False)
    quicker = replace(goal, max_flight_s=1719 * DAY_S, worth_km_s=start.score_km_s + 2)
    (carried,) = Carrying(replace(start, trajectory=solution.trajectory), quicker)(context)
    assert carried.final_mass_kg == pytest.approx(solution.final_mass_kg, rel=0.01)
