"""Chains of legs, written out as a table of candidates."""

import numpy as np
import pyarrow as pa

from lgaframe.astro.units import Floats, Ints
from lgaframe.registry import Stages
from lgaframe.results import Candidates
from lgaframe.search.encounters import Sequence
from lgaframe.search.graph import Graph


def as_candidates(
    stages: Stages, sequence: Sequence, graph: Graph, burns: list[Floats], chains: Ints
) -> Candidates:
    """`chains` is (candidates, legs), and `burns` has each leg's table of burns."""
    mission, legs, count = stages.mission, graph.rows[chains], len(chains)
    epochs_s = graph.epochs_s[np.c_[legs["depart"][:, 0], legs["arrive"]]]
    vinf_out, vinf_in, leg_dv = (legs[name].astype(float) for name in ("vinf_out", "vinf_in", "dv"))
    flyby_dv = np.empty((count, sequence.legs - 1))
    for leg, dates in enumerate(sequence.dates[1:-1]):
        periapsis_km = mission.min_periapsis_km(dates.index, dates.body)
        flyby_dv[:, leg] = stages.flyby.cost_km_s(
            vinf_in[:, leg], vinf_out[:, leg + 1], dates.body, periapsis_km
        )
    models = [np.array(mission.leg_models(dates.index)) for dates in sequence.dates[1:]]
    columns = {
        "cluster": mission.cluster_of(epochs_s[:, 0]),
        "sequence": np.full(count, "-".join(sequence.bodies)),
        "total_dv_km_s": leg_dv.sum(axis=1) + flyby_dv.sum(axis=1),
        "encounters": np.tile(np.add(sequence.timeline.route, 1), (count, 1)),
        "bodies": np.tile(sequence.bodies, (count, 1)),
        "epochs_tdb_s": epochs_s,
        "vinf_out_km_s": vinf_out,
        "vinf_in_km_s": vinf_in,
        "leg_models": np.stack([names[used] for names, used in zip(models, legs["model"].T)], axis=1),
        "revs": legs["revs"],
        "branches": legs["branch"],
        "leg_dv_km_s": leg_dv,
        "flyby_dv_km_s": flyby_dv,
    }
    arrays = {name: _nested(values) for name, values in columns.items()}
    return Candidates(pa.table(arrays | _burn_columns(legs, epochs_s, burns)))


def rank(stages: Stages, candidates: Candidates) -> Candidates:
    """Grouped by sequence, the best first, then by cluster, then in order of the ranker's score."""
    scores, clusters = np.asarray(stages.ranker.scores(candidates), float), candidates.column("cluster")
    names, sequences = np.unique(candidates.column("sequence"), return_inverse=True)
    best = np.full(len(names), np.inf)
    np.minimum.at(best, sequences, scores)
    groups = np.argsort(np.argsort(best, kind="stable"))[sequences] * (clusters.max() + 1) + clusters
    order = np.lexsort((scores, groups))
    ranks = 1 + np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    table = candidates.table.take(order)
    return Candidates(
        table.add_column(1, "rank", _nested(ranks)).add_column(2, "score", _nested(scores[order]))
    )


def _nested(values: np.ndarray) -> pa.Array:
    """An array's rows as lists, to any depth."""
    items = pa.array(values.ravel())
    for axis in range(values.ndim - 1, 0, -1):
        offsets = values.shape[axis] * np.arange(np.prod(values.shape[:axis]) + 1, dtype=np.int32)
        items = pa.ListArray.from_arrays(offsets, items)
    return items


def _burn_columns(legs: np.ndarray, epochs_s: Floats, burns: list[Floats]) -> dict[str, pa.Array]:
    counts = legs["burns"].ravel().astype(int)
    owner = np.repeat(np.arange(legs.size), counts)
    candidate, leg = np.divmod(owner, legs.shape[1])
    rows = legs["first_burn"].ravel()[owner] + np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    values = np.empty((len(owner), 4))
    for number, table in enumerate(burns):
        values[leg == number] = table[rows[leg == number]]
    at_s = epochs_s[candidate, leg] + values[:, 0] * np.diff(epochs_s)[candidate, leg]
    offsets = np.r_[0, np.cumsum(legs["burns"].sum(axis=1))].astype(np.int32)
    columns = {"burn_legs": leg, "burn_epochs_tdb_s": at_s, "burn_dv_km_s": values[:, 1:]}
    return {name: pa.ListArray.from_arrays(offsets, _nested(items)) for name, items in columns.items()}
