"""Checks the contracts of leg models, pruners and rankers."""

from dataclasses import replace

import numpy as np

from lgaframe.astro.units import SLACK_S, Floats, Ints
from lgaframe.convex import Reference, fly
from lgaframe.plugin.batches import Legs, Transfers
from lgaframe.testing.samples import sample_candidates, sample_transfers, some_pairs
from lgaframe.testing.trial import ContractCheck, Setting, Subject, Values, on_trial
from lgaframe.trajectory import Candidates

MEDIAN_MISS = 0.05
"""A leg is a first guess, and may come from one linearisation."""


def check_leg_model(plugin: Subject, mission: Setting = None, *, options: Values = None) -> None:
    """Raise `AssertionError` unless a leg model keeps its contract."""
    with on_trial("leg_model", plugin, mission, options) as trial:
        misses = np.concatenate([_check_legs(trial, each) for _, each in sample_transfers(trial.stages)])
        trial.require(len(misses), "legs: it made none. Give a mission or options for which it has work")
        median = np.median(misses)
        trial.require(median <= MEDIAN_MISS, f"legs: flown with its burns, the median misses by {median:.0%}")
        if stretch := getattr(trial.stage, "ballistic_vinf_km_s", None):
            trial.require(stretch(3.0, 3.0) >= 3.0, "ballistic_vinf_km_s: it is less than the speed itself")


def _check_legs(trial: ContractCheck, transfers: Transfers) -> Floats:
    """Check the legs that a model makes of one batch, and return the miss of each."""
    legs: Legs = trial.call("legs", transfers)
    _check_burn_times(trial, transfers, legs)

    def alone(rows: Ints) -> Floats:
        found = trial.stage.legs(some_pairs(trial.stages, transfers, rows))
        return _table(replace(found, pair=rows[found.pair]))

    trial.require_independence(
        "legs", len(transfers.flight_s), lambda rows: _table(legs.where(np.isin(legs.pair, rows))), alone
    )
    return fly(_with_burns(transfers, legs), inertial=True).miss


def _check_burn_times(trial: ContractCheck, transfers: Transfers, legs: Legs) -> None:
    burns = legs.burns
    flight_s = transfers.flight_s[legs.pair[burns.leg]]
    at_s = burns.fraction * flight_s
    in_order = (np.diff(at_s) >= 0) | (burns.leg[1:] > burns.leg[:-1])
    trial.require(in_order.all(), "legs: the burns of a leg are not in order of time")
    clear_s = np.minimum(at_s - transfers.depart.coast_s, flight_s - at_s - transfers.arrive.coast_s)
    trial.require((clear_s >= -SLACK_S).all(), "legs: a burn falls in a forced coast")


def _table(legs: Legs) -> Floats:
    """Return a row for each leg, in order of pair."""
    burns = np.zeros((len(legs), 4))
    np.add.at(burns, legs.burns.leg, np.c_[legs.burns.fraction, legs.burns.dv_km_s])
    columns = legs.pair, legs.revs, legs.branch, legs.vinf_out_km_s, legs.vinf_in_km_s, legs.dv_km_s, burns
    return np.column_stack(columns).astype(float)[np.argsort(legs.pair, kind="stable")]


def _with_burns(transfers: Transfers, legs: Legs) -> Reference:
    """Return the legs ready to fly. One with fewer burns than the most is filled up with zeros."""
    leg, flight_s = legs.burns.leg, transfers.flight_s[legs.pair]
    place = np.arange(len(leg)) - np.searchsorted(leg, leg)
    shape = len(legs), place.max(initial=0) + 1
    times_s, impulses_km_s = np.zeros(shape), np.zeros((*shape, 3))
    times_s[leg, place] = legs.burns.fraction * flight_s[leg]
    impulses_km_s[leg, place] = legs.burns.dv_km_s
    ends = transfers.depart.states[legs.pair], transfers.arrive.states[legs.pair], flight_s
    return Reference(
        *ends, legs.vinf_out_km_s, legs.vinf_in_km_s, times_s, impulses_km_s, transfers.mu_km3_s2
    )


def check_pruner(plugin: Subject, mission: Setting = None, *, options: Values = None) -> None:
    """Raise `AssertionError` unless a pruner keeps its contract, on the mission's legs and chains."""
    with on_trial("pruner", plugin, mission, options) as trial:
        check_verdicts(trial)


def check_verdicts(trial: ContractCheck) -> None:
    """Check whichever of `keep` and `keep_chains` a pruner or a constraint has."""
    if hasattr(trial.stage, "keep"):
        batches = [
            (transfers, legs)
            for index, transfers in sample_transfers(trial.stages)
            for name in trial.stages.mission.leg_models(index)
            if len(legs := trial.stages.leg_models[name].legs(transfers))
        ]
        trial.require(batches, "the mission gave it no legs to judge. Give one with wider limits")
        for transfers, legs in batches:
            _check_leg_verdicts(trial, transfers, legs)
    if hasattr(trial.stage, "keep_chains"):
        _check_each_candidate(trial, "keep_chains")


def _check_leg_verdicts(trial: ContractCheck, transfers: Transfers, legs: Legs) -> None:
    keep = trial.call("keep", transfers, legs)

    def alone(rows: Ints) -> Floats:
        few = legs.where(np.isin(legs.pair, rows))
        few = replace(few, pair=np.searchsorted(rows, few.pair).astype(legs.pair.dtype))
        return np.asarray(trial.stage.keep(some_pairs(trial.stages, transfers, rows), few), float)

    trial.require_independence(
        "keep", len(transfers.flight_s), lambda rows: keep[np.isin(legs.pair, rows)], alone
    )


def check_ranker(plugin: Subject, mission: Setting = None, *, options: Values = None) -> None:
    """Raise `AssertionError` unless a ranker keeps its contract, on the mission's candidates."""
    with on_trial("ranker", plugin, mission, options) as trial:
        _check_each_candidate(trial, "scores")


def _check_each_candidate(trial: ContractCheck, method: str) -> None:
    """Check a method that gives a result for each candidate. As in a search, they are not yet ranked."""
    candidates = Candidates(sample_candidates(trial.stages).table.drop_columns(["rank", "score"]))
    results = trial.call(method, candidates)
    trial.require_independence(
        method,
        len(results),
        lambda rows: results[rows],
        lambda rows: getattr(trial.stage, method)(candidates.take(rows)),
    )
