"""Ways to order the candidates of a cluster."""

from lgaframe.astro.units import Floats
from lgaframe.hookspecs import Plugin, hookimpl
from lgaframe.mission import Mission
from lgaframe.options import Options
from lgaframe.results import Candidates
from lgaframe.stages import Ranker


class TotalDv:
    """The paper's order: all flyby mismatches plus all leg Δv."""

    def __init__(self, mission: Mission, options: Options) -> None:
        pass

    def scores(self, candidates: Candidates) -> Floats:
        total_km_s: Floats = candidates.column("total_dv_km_s")
        return total_km_s


@hookimpl
def lgaframe_ranker() -> list[Plugin[Ranker]]:
    return [Plugin("total_dv", TotalDv)]
