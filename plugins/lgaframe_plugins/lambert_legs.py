"""Offers the `lambert` leg model, whose legs are the Lambert arcs themselves."""

import numpy as np

from lgaframe.mission import Mission
from lgaframe.options import Options
from lgaframe.plugin.batches import Legs, Transfers
from lgaframe.plugin.hookspecs import Plugin, hookimpl
from lgaframe.plugin.protocols import LegModel


class LambertLegs:
    """Every ballistic arc whose v∞ is within the limits at both ends."""

    thread_safe = True

    def __init__(self, mission: Mission, options: Options) -> None:
        pass

    def ballistic_vinf_km_s(self, speed_km_s: float, limit_km_s: float) -> float:
        """Return the speed unchanged, since these legs are ballistic."""
        return speed_km_s

    def legs(self, transfers: Transfers) -> Legs:
        """Return the arcs whose v∞ is of use at both ends."""
        arcs = transfers.arcs
        rows = np.flatnonzero(transfers.depart.can_use(arcs.pair, transfers.speed_out_km_s))
        rows = rows[transfers.arrive.can_use(arcs.pair[rows], transfers.speed_in_km_s[rows])]
        return Legs(
            pair=arcs.pair[rows],
            revs=arcs.revs[rows],
            branch=arcs.branch[rows],
            vinf_out_km_s=transfers.vinf_out_km_s.take(rows, axis=0),
            vinf_in_km_s=transfers.vinf_in_km_s.take(rows, axis=0),
            dv_km_s=np.zeros(len(rows)),
        )


@hookimpl
def lgaframe_leg_model() -> Plugin[LegModel]:
    """Offer the `lambert` leg model."""
    return Plugin("lambert", LambertLegs)
