"""Writes chains of legs out as a table of candidates, and ranks them."""

import numpy as np
import pyarrow as pa

from lgaframe.astro.units import Floats, Ints
from lgaframe.mission.timeline import leg_dates
from lgaframe.plugin.stages import Stages
from lgaframe.search.body import Sequence
from lgaframe.search.graph import Graph
from lgaframe.search.table import BURN_DV, BURN_FRACTION
from lgaframe.trajectory import Candidates
from lgaframe.trajectory.columns import as_column, as_lists


def as_candidates(
    stages: Stages, sequence: Sequence, graph: Graph, burns: list[Floats], chains: Ints
) -> Candidates:
    """Return a candidate for each row of legs in `chains`. `burns` has each leg's table of burns."""
    mission, route, count = stages.mission, sequence.timeline.encounters, len(chains)
    departs = [start for start, _ in leg_dates(mission, route)]  # The other legs of a chain are its stays.
    legs = graph.rows[chains[:, departs]]
    reached = [sequence.dates[start + 1] for start in departs]
    epochs_s = graph.epochs_s[np.c_[legs["depart"][:, 0], legs["arrive"]]]
    leaves_s = graph.epochs_s[np.c_[legs["depart"], legs["arrive"][:, -1]]]
    vinf_out, vinf_in, leg_dv = (legs[name].astype(float) for name in ("vinf_out", "vinf_in", "dv"))
    flyby_dv = np.zeros((count, len(departs) - 1))
    for leg, dates in enumerate(reached[:-1]):
        if not mission.encounter[dates.index].stay_days:
            flyby_dv[:, leg] = stages.statement.flyby_cost_km_s(
                dates.index, dates.body, vinf_in[:, leg], vinf_out[:, leg + 1], epochs_s[:, leg + 1]
            )
    models = [np.array(mission.leg_models(dates.index)) for dates in reached]
    columns = {
        "cluster": mission.cluster_of(epochs_s[:, 0]),
        "sequence": np.full(count, "-".join(sequence.visits)),
        "total_dv_km_s": leg_dv.sum(axis=1) + flyby_dv.sum(axis=1),
        "encounters": np.tile(np.add(route, 1), (count, 1)),
        "bodies": np.tile(sequence.visits, (count, 1)),
        "epochs_tdb_s": epochs_s,
        **({"leaves_tdb_s": leaves_s} if mission.has_stays else {}),
        "vinf_out_km_s": vinf_out,
        "vinf_in_km_s": vinf_in,
        "leg_models": np.stack([names[used] for names, used in zip(models, legs["model"].T)], axis=1),
        "revs": legs["revs"],
        "branches": legs["branch"],
        "leg_dv_km_s": leg_dv,
        "flyby_dv_km_s": flyby_dv,
    }
    arrays = {name: as_column(values) for name, values in columns.items()}
    return Candidates(pa.table(arrays | _burn_columns(legs, graph.epochs_s, [burns[leg] for leg in departs])))


def rank(stages: Stages, candidates: Candidates) -> Candidates:
    """Return the candidates by sequence, the best first, then by cluster, then by the ranker's score."""
    scores = np.asarray(stages.ranker.scores(candidates), float)
    clusters = candidates.column("cluster")
    names, sequences = np.unique(candidates.column("sequence"), return_inverse=True)
    best = np.full(len(names), np.inf)
    np.minimum.at(best, sequences, scores)
    groups = np.argsort(np.argsort(best, kind="stable"))[sequences] * (clusters.max() + 1) + clusters
    order = np.lexsort((scores, groups))
    ranks = 1 + np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    table = candidates.take(order).table
    return Candidates(
        table.add_column(1, "rank", as_column(ranks)).add_column(2, "score", as_column(scores[order]))
    )


def _burn_columns(legs: np.ndarray, node_epochs_s: Floats, burns: list[Floats]) -> dict[str, pa.Array]:
    counts = legs["burns"].ravel().astype(int)
    owner = np.repeat(np.arange(legs.size), counts)
    candidate, leg = np.divmod(owner, legs.shape[1])
    rows = legs["first_burn"].ravel()[owner] + np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    values = np.empty((len(owner), 4))
    for number, table in enumerate(burns):
        values[leg == number] = table[rows[leg == number]]
    start_s, end_s = (node_epochs_s[legs[end][candidate, leg]] for end in ("depart", "arrive"))
    at_s = start_s + values[:, BURN_FRACTION] * (end_s - start_s)
    columns = {"burn_legs": leg, "burn_epochs_tdb_s": at_s, "burn_dv_km_s": values[:, BURN_DV]}
    return {name: as_lists(as_column(items), legs["burns"].sum(axis=1)) for name, items in columns.items()}
