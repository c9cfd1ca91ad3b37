"""Basin hopping is offered as a user-defined algorithm (UDA) of pygmo."""

from copy import copy
from typing import Any, NamedTuple

import numpy as np

from lgaframe.errors import InputError
from lgaframe.optimize.coarse import CoarseSolution
from lgaframe.optimize.global_search.tasks import BasinHoppingRun
from lgaframe.optimize.pygmo.reduced import ReducedUdp
from lgaframe.optional_packages import require_package


class LogLine(NamedTuple):
    """A line of the log gives one individual's fitness before and after its hops."""

    individual: int
    before_km_s: float
    after_km_s: float


class Hopping:
    """This algorithm runs monotonic basin hopping with the mission's hoppers, on a `form="outline"` problem.

    Each `evolve` tries `hops` hops from every individual, which may borrow legs from the others.
    """

    def __init__(self, hops: int = 10, seed: int = 0) -> None:
        require_package("pygmo", "Hopping", "`optimize_mission` hops without it")
        if hops < 1:
            raise InputError(f"hops: {hops} is too few. Give 1 or more")
        self.hops = hops
        self._log: list[LogLine] = []
        self.set_seed(seed)

    def set_seed(self, seed: int) -> None:
        """Restart the random stream."""
        self._seed = seed
        self._rng = np.random.default_rng(seed)

    def evolve(self, population: Any) -> Any:
        """Return the population with each individual replaced by the best that hops from it find."""
        udp = _reduced_udp_of(population)
        population = copy(population)  # pygmo hands over the caller's own
        starts = [udp.draft(x) for x in population.get_x()]
        self._log = []
        for index, (before_km_s,) in enumerate(population.get_f()):
            parents = tuple(other.trajectory for other in starts if other is not starts[index])
            run = BasinHoppingRun(starts[index], parents, udp.goal, self.hops, int(self._rng.integers(2**63)))
            _adopt(population, index, udp, run(udp.context).found)
            self._log.append(LogLine(index, float(before_km_s), float(population.get_f()[index, 0])))
        return population

    def get_log(self) -> list[LogLine]:
        """Return a line for each individual of the last `evolve`."""
        return list(self._log)

    def get_name(self) -> str:
        """Return the name that pygmo prints."""
        return "Hopping between gravity-assist optima"

    def get_extra_info(self) -> str:
        """Return the settings that pygmo prints."""
        return f"\tHops: {self.hops}\n\tSeed: {self._seed}\n"


def _reduced_udp_of(population: Any) -> ReducedUdp:
    """Return the population's problem, or raise `InputError` if it cannot hop."""
    udp: ReducedUdp | None = population.problem.extract(ReducedUdp)
    if udp is None:
        raise InputError(
            f'Hopping cannot evolve "{population.problem.get_name()}". It needs one objective, and a vector '
            'that does not depend on the number of segments. Use make_udp(..., form="outline")'
        )
    if not udp.context.stages.hoppers:
        raise InputError('optimize, hoppers: Hopping needs at least one, such as "geometry"')
    return udp


def _adopt(population: Any, index: int, udp: ReducedUdp, found: list[CoarseSolution]) -> None:
    """Replace an individual by the best find. A vector leaves out the controls, so each is scored again."""
    for coarse in sorted(found, key=lambda each: each.score_km_s):
        if coarse.score_km_s < (held_km_s := population.get_f()[index, 0]):
            x = udp.encode(coarse.trajectory)
            if (fitness := population.problem.fitness(x))[0] < held_km_s:
                population.set_xf(index, x, fitness)
