"""The contracts of the optimisation's stages."""

from itertools import islice

import numpy as np

from lgaframe.optimize.workshop import Workshop
from lgaframe.results import Trajectory
from lgaframe.results.refly import verify, with_flown_masses
from lgaframe.stages import Goal, Hopper, Surroundings
from lgaframe.testing.samples import sample_candidates
from lgaframe.testing.trial import Setting, Subject, Trial, Values, on_trial, same

GUESSES = 3
PROPOSALS = 40


def check_optimizer(plugin: Subject, mission: Setting = None, *, options: Values = None) -> None:
    """Raise `AssertionError` unless an optimiser keeps its contract, on the mission's best candidates."""
    with on_trial("optimizer", plugin, mission, options) as trial, np.errstate(all="ignore"):
        workshop, guesses = _prepare(trial)
        failures = []
        for guess in guesses:
            draft = trial.call("improve", workshop.problem(Goal(), rough=True), guess)
            outcome = trial.stage.improve(workshop.problem(Goal()), draft.trajectory)
            if not outcome.failure:
                mission, sky = trial.stages.mission, trial.stages.sky
                faults = verify(mission, sky, with_flown_masses(mission, sky, outcome.trajectory)).faults
                trial.require(not faults, f"improve: it reports success, but re-flown: {'; '.join(faults)}")
                return
            failures.append(outcome.failure)
        raise AssertionError(f"{trial.culprit}: improve: it solved no candidate: {'; '.join(failures)}")


def check_hopper(plugin: Subject, mission: Setting = None, *, options: Values = None) -> None:
    """Raise `AssertionError` unless a hopper keeps its contract, from a rough optimum of the mission."""
    with on_trial("hopper", plugin, mission, options) as trial:
        workshop, guesses = _prepare(trial)
        drafts = [workshop.draft(guess, guess, "", Goal()).trajectory for guess in guesses]

        def proposals(hopper: Hopper) -> list[Trajectory | None]:
            problem, rng = workshop.problem(Goal(), rough=True), np.random.default_rng(0)
            places = [
                Surroundings(problem, trial.stages.lambert, donors, rng) for donors in ((), tuple(drafts[1:]))
            ]
            return [hopper.propose(drafts[0], around) for around in places for _ in range(PROPOSALS)]

        with trial.left_alone("propose", drafts):
            first = proposals(trial.stage)
        trial.require(any(first), "propose: it only returned None. Give a mission in which it can hop")
        repeats = all(same(first, proposals(hopper)) for hopper in (trial.twin, trial.stage))
        trial.require(repeats, "propose: the same seed gives different proposals. Use only around.rng")


def _prepare(trial: Trial) -> tuple[Workshop, list[Trajectory]]:
    workshop = Workshop.prepare(trial.stages)
    return workshop, [workshop.first_guess(each) for each in islice(sample_candidates(trial.stages), GUESSES)]
