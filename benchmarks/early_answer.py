"""How soon a run has a verified solution, and one that is within 0.5% of a GTOP problem's best known Δv.

Times are those at which the command announced each solution, counted from its start.
"""

from collections.abc import Iterator

from benchmarks.measure import Table
from benchmarks.runs import Runs

DEMO = "bepicolombo-2019"
GOALS_KM_S = {"gtop-cassini2": 8.417, "gtop-rosetta": 1.350, "gtop-messenger-full": 1.968}
"""Each is 0.5% above GTOP's record, or above that trajectory's Δv on DE440 where that is lower."""


def tables(runs: Runs) -> Iterator[Table]:
    runs.warm_up()
    demo = runs.command("run", runs.new_folder(), DEMO)
    first = demo.answers[0]
    share = f"{first.core_s / demo.core_s:.0%}"
    rows = [(f"`{DEMO}`", "Any", f"{first.core_s:.0f}", f"{demo.core_s:.0f}", share)]
    for name, goal_km_s in GOALS_KM_S.items():
        until_s, whole_s = core_s_until_goal(runs, name), runs.run(name).whole.core_s
        rows.append(
            (
                f"`{name}`",
                f"{goal_km_s:.3f} km/s",
                f"{until_s:.0f}",
                f"{whole_s:.0f}",
                f"{until_s / whole_s:.0%}",
            )
        )
    yield Table(("Mission", "Solution", "Core time until then, s", "Of the whole run, s", "Share"), rows)


def core_s_until_goal(runs: Runs, name: str) -> float:
    """Return the core time until a solution met a GTOP mission's goal, which is infinite if none did."""
    answers = runs.run(name).whole.answers
    return min((each.core_s for each in answers if each.value <= GOALS_KM_S[name]), default=float("inf"))
