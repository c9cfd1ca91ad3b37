"""This module declares the tables that choose and tune the stages.

A plugin's options are a sub-table with its name.
"""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from lgaframe.formats import FIRST_FORMAT
from lgaframe.options import LARGEST, Name, Names, NonNegative, Options

ANY_DV_KM_S = 500.0
"""This stands for no limit on the total Δv of a chain, and caps any limit that is given."""


class Selecting(Options):
    """Such a table selects plugins. The registry checks its sub-tables, since it knows the plugins."""

    model_config = ConfigDict(extra="allow")


class Models(Selecting):
    """The physical models."""

    ephemeris: Name = Field("pykep", description="Ephemeris plugin.")
    lambert: Name = Field(
        "pykep",
        description="Lambert solver plugin. `fast` suits large searches, and stands in for `pykep` where "
        "that is not installed.",
    )
    flyby: Name = Field("mismatch", description="Flyby model plugin.")


class Search(Selecting):
    """The broad search."""

    legs: Names | None = Field(
        None,
        description="Leg models. Default: `lambert` and `resonant`; with an engine, `convex` and "
        "`spiral` too; "
        "and with chemical manoeuvres, `dsm`.",
    )
    pruners: Names = Field((), description="Pruning plugins, in order.")
    ranker: Name | None = Field(
        None, description="Orders each cluster. Default: `strain` with an engine, or else `total_dv`."
    )
    flyby_dv_max_km_s: NonNegative = Field(
        2.0, description="Limit on one flyby's mismatch: the change in v∞ that gravity cannot make."
    )
    total_dv_max_km_s: NonNegative | None = Field(
        None, description="Limit on all mismatches plus all leg Δv. A v∞ counts only if it is a burn."
    )
    cluster_days: float = Field(
        7.0, ge=0.01, le=LARGEST, description="Width of a launch cluster, from the window's opening."
    )
    keep_per_cluster: Annotated[int, Field(ge=1, le=100_000)] | Literal["all"] = Field(
        12, description='Candidates kept in each cluster, each of a different family, or `"all"`.'
    )

    @property
    def total_limit_km_s(self) -> float:
        """Return the limit on the total Δv, which is far above any real one if none is given."""
        return ANY_DV_KM_S if self.total_dv_max_km_s is None else min(self.total_dv_max_km_s, ANY_DV_KM_S)

    @property
    def flyby_limit_km_s(self) -> float:
        return min(self.flyby_dv_max_km_s, self.total_limit_km_s)

    @property
    def flyby_limit(self) -> str:
        """Return the key that sets the limit on a flyby's Δv, and its value, for use in a message."""
        key = "flyby" if self.flyby_dv_max_km_s <= self.total_limit_km_s else "total"
        return f"{key}_dv_max_km_s = {self.flyby_limit_km_s:g}"


class Optimize(Selecting):
    """The local optimisation."""

    optimizers: Names = Field(
        ("scp", "ipopt"), min_length=1, description="Optimiser plugins. Each starts from the one before."
    )
    hoppers: Names = Field(
        ("geometry",), description="Plugins that hop between optima. `[]` turns hopping off."
    )
    objective: Literal["mass", "time", "c3", "dv"] | Name = Field(
        "mass",
        description="Objective plugin: most final `mass`, or least flight `time`, launch `c3` or "
        "chemical `dv`. "
        "With `[chemical]` and no `[spacecraft]`, the default is `dv`.",
    )
    effort: float = Field(
        1.0,
        ge=0,
        le=1000,
        description="Scales the number of candidates tried, and of hops that may gain nothing before the run "
        "ends. 0 tries the least that can succeed.",
    )
    seed: int = Field(0, ge=0, lt=2**32, description="Seed of the random hops.")
    attempt_timeout_s: float = Field(
        1800.0, gt=0, le=1e6, description="A worker is stopped if one task takes longer."
    )
    segments_per_rev: int = Field(
        21,
        ge=2,
        le=1000,
        description="A leg has this many times (complete revolutions + 1) segments. "
        "A solution needs 19 or more, so `check` and the optimisation refuse fewer.",
    )
    flight_time_ratio: Annotated[float, Field(ge=1, le=100)] | None = Field(
        None, description="Replaces the flight-time limits by this many times the guess's flight time."
    )
    max_iterations: int = Field(500, ge=1, le=1_000_000, description="Most iterations of one IPOPT solve.")
    solver: Literal["casadi", "pygmo"] = Field(
        "casadi", description="The library that calls IPOPT. `pygmo` needs Linux."
    )
    regularize: bool = Field(True, description="Use the paper's thrust regularisation.")
    control_guess: bool = Field(True, description="Start from the controls that the search found.")

    def needed_format(self) -> int:
        return FIRST_FORMAT if self.objective in ("mass", "time") else 2


class Export(Selecting):
    """The exporters' options, each in a sub-table with its name."""
