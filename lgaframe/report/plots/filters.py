"""This module draws how many legs each filter of the search removed."""

from collections.abc import Sequence
from itertools import cycle

from lgaframe.report.plots.theme import INK, SERIES, Spec, axis, dots, plain
from lgaframe.store.counts import LegCounts

SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross")


def leg_name(leg: LegCounts) -> str:
    """Return the label of a leg, or of a stay, which the search counts as one."""
    if leg.encounters[0] == leg.encounters[1]:
        return f"Stay at {leg.encounters[0]} {leg.bodies[0].title()}"
    return " → ".join(f"{number} {body.title()}" for number, body in zip(leg.encounters, leg.bodies))


def removals(counts: Sequence[LegCounts]) -> dict[str, list[int]]:
    """Return how many legs each filter removed between each two encounters, in the filters' order."""
    pruners = dict.fromkeys(name for leg in counts for name in leg.pruned)
    unsolved = [leg.unsolved for leg in counts]
    return {
        "Outside the v∞ limits": [leg.arcs - leg.arcs_within_limits for leg in counts],
        "v∞ fits no neighbour": [
            max(leg.arcs_within_limits - leg.made.get("lambert", leg.arcs_within_limits), 0) for leg in counts
        ],
        **({"Unsolved: the solver failed": unsolved} if any(unsolved) else {}),
        **{f"Pruned by {name}": [leg.pruned.get(name, 0) for leg in counts] for name in pruners},
        "No flyby leads on": [leg.kept - leg.leading_on for leg in counts],
    }


def filters(counts: Sequence[LegCounts]) -> Spec:
    """Return the figure of how many legs each filter removed, with a row for each leg of the mission.

    The axis is logarithmic, so a filter that removed nothing has no mark.
    """
    rows, names = list(range(len(counts))), [plain(leg_name(leg)) for leg in counts]

    def marks(name: str, values: list[int], colour: str, symbol: str) -> Spec:
        notes = [f"{plain(name)}: {value:,}" for value in values]
        x = [value or None for value in values]
        look = {"symbol": symbol, "line": {"color": colour, "width": 2 * symbol.startswith("line")}}
        return dots(plain(name), colour, 10, x=x, y=rows, hovertext=notes, marker=look)

    removed = [(name, values) for name, values in removals(counts).items() if any(values)]
    traces = [
        marks(*each, colour, symbol) for each, colour, symbol in zip(removed, cycle(SERIES), cycle(SYMBOLS))
    ]
    traces.append(marks("Left", [leg.leading_on for leg in counts], INK, "line-ns"))
    legs = {"tickvals": rows, "ticktext": names, "range": [len(rows) - 0.5, -0.5]}
    layout = {"xaxis": axis("Legs", type="log", tickformat="~s", dtick=1), "yaxis": legs, "showlegend": True}
    return {"data": traces, "layout": layout | {"height": 160 + 26 * len(rows)}}
