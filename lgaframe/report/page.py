"""This module writes a run's `report.html`, which is one file that needs nothing else."""

from collections.abc import Sequence
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from lgaframe import audit
from lgaframe.astro.serializable_ephemeris import FittedEphemeris
from lgaframe.astro.sky import BodyStates
from lgaframe.astro.units import DAY_S, lengths
from lgaframe.files import write_atomically
from lgaframe.mission.tables import KEEP_OUT
from lgaframe.plugin.protocols import Progress
from lgaframe.plugin.stages import Stages
from lgaframe.report.advice import how_to_optimize
from lgaframe.report.burns import burns_of
from lgaframe.report.cells import printable
from lgaframe.report.itinerary import Itinerary, burn_columns, burns_title, final_orbit, totals
from lgaframe.report.models import pruning_models
from lgaframe.report.packing import pack
from lgaframe.report.plots import filters, histories, paths, porkchop, tisserand, trade
from lgaframe.report.plots.theme import TEMPLATE, Spec, body_colours
from lgaframe.report.sampled import SampledTrajectory
from lgaframe.report.summary import Entry, RunSummary, first_of_each
from lgaframe.report.tables import WORD_COLUMNS, sequence_name, shows_launch_mass
from lgaframe.store.counts import LegCounts
from lgaframe.store.folder import RunFolder
from lgaframe.trajectory import Solution
from lgaframe.verify.refly import close_passes

if TYPE_CHECKING:
    from lgaframe.report.flight_section import FlightSection


def write_report(folder: RunFolder, plugins: Sequence[object] = (), progress: Progress | None = None) -> Path:
    """Write a run's `report.html`. The same results always give the same bytes."""
    models = pruning_models(folder.mission(), plugins)
    summary = RunSummary.of(folder, models)
    counts = folder.counts()
    templates = _templates()
    sky, details = _fitted_sky(summary, models), []
    flights = _flight_section(folder, summary, models, templates)
    outside = [
        audit.search_only_excesses(summary.mission, models, entry.trajectory) if entry.solution else []
        for entry in summary.entries
    ]
    for entry, excesses in zip(summary.entries, outside):
        burns = burns_of(entry.solution or Solution(entry.trajectory), models)
        sampled = SampledTrajectory(entry.trajectory, summary.mission, sky, summary.scales, burns)
        has_flight = flights is not None and entry.name in flights.details
        details.append(pack(_detail(summary, entry, sampled, excesses, has_flight, models, templates)))
        if progress:
            progress("Report", len(details), len(summary.entries))
    page = templates.get_template("page.html").render(
        summary=summary,
        lists=_lists(summary),
        outside=outside,
        advice=None if summary.has_solutions else how_to_optimize(summary.mission),
        doubts=audit.doubts(models),
        with_launch_mass=shows_launch_mass(entry.solution for entry in summary.entries if entry.solution),
        flights=flights,
        counts=counts,
        removals=filters.removals(counts),
        failures=folder.failures(),
        version=version("lgaframe"),
        packed={
            "names": [entry.name for entry in summary.entries],
            "template": TEMPLATE,
            "overview": pack(_overview(summary, models, counts)),
            "entries": details,
        },
        plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
    )
    write_atomically(folder.report_path, page)
    return folder.report_path


def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("lgaframe.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.filters |= {
        "body": str.title,
        "leg": filters.leg_name,
        "printable": printable,
        "sequence": sequence_name,
        "speed": lambda vector_km_s: f"{lengths(vector_km_s):.2f}",
        "thousands": "{:,}".format,
    }
    return templates


def _flight_section(
    folder: RunFolder, summary: RunSummary, models: Stages, templates: Environment
) -> "FlightSection | None":
    """Return the section on a run's flights. Only a run that has some loads the n-body model."""
    if not (stored := sorted((folder.path / "flights").glob("[!.]*.json"))):
        return None
    from lgaframe.report.flight_section import FlightSection

    return FlightSection.of(stored, summary, models, templates)


def _fitted_sky(summary: RunSummary, models: Stages) -> BodyStates:
    """Fit the bodies' states over all the flights, since fits answer far quicker than SPICE kernels."""
    sky = models.sky.precise() if summary.entries[0].solution else models.sky
    epochs_s = np.concatenate([entry.trajectory.epochs_s for entry in summary.entries])
    first_s, last_s = epochs_s.min() - DAY_S, epochs_s.max() + DAY_S
    present = {
        name: body
        for name, body in sky.bodies.items()
        if any(start_s < last_s and first_s < end_s for start_s, end_s in sky.spans_s(name))
    }
    tracks = sky.tracks({name: (first_s, last_s) for name, body in present.items() if body.orbit is None})
    return BodyStates(sky.centre, present, FittedEphemeris(tracks))


def _lists(summary: RunSummary) -> dict[str, list[int]]:
    """Return the tables of entries by their titles, leaving out any that repeats another."""
    entries = summary.entries
    lists = {
        "Front": [index for index, entry in enumerate(entries) if entry.on_front],
        "By launch cluster": first_of_each(entry.cluster for entry in entries),
        "By sequence": first_of_each(entry.trajectory.bodies for entry in entries),
        "All": list(range(len(entries))),
    }
    return {title: rows for title, rows in lists.items() if title == "All" or 1 < len(rows) < len(entries)}


def _overview(summary: RunSummary, models: Stages, counts: Sequence[LegCounts]) -> dict[str, Spec]:
    """Return the figures of the whole run, by the ids of their elements on the page."""
    return {
        "front": trade.front(summary),
        "launch-flight": trade.launch_dates(summary, "flight_time"),
        "launch-merit": trade.launch_dates(summary, "merit"),
        "porkchop": porkchop.porkchop(summary, models),
    } | ({"filters": filters.filters(counts)} if counts else {})


def _detail(
    summary: RunSummary,
    entry: Entry,
    sampled: SampledTrajectory,
    outside: list[audit.Excess],
    has_flight: bool,
    models: Stages,
    templates: Environment,
) -> dict[str, object]:
    """Return what the page shows of an entry once it is chosen."""
    trajectory = entry.trajectory
    solution = entry.solution
    scene = paths.Scene.of(sampled)
    burns = sampled.burns if solution else ()
    is_verified_clear = solution is not None and KEEP_OUT in (solution.constraints or ())
    facts = {
        "summary": summary,
        "entry": entry,
        "sampled": sampled,
        "colours": body_colours(summary.mission),
        "warnings": () if is_verified_clear else close_passes(models.statement, trajectory),
        "outside": outside,
        "has_flight": has_flight,
        "itinerary": Itinerary.of(solution or Solution(trajectory, mission=summary.mission), models),
        "burns": {
            "title": burns_title(burns),
            "columns": burn_columns(trajectory, burns),
            "words": WORD_COLUMNS,
        },
        "totals": totals(solution) if solution and (burns or summary.mission.chemical) else [],
        "final_orbit": final_orbit(trajectory, models),
    }
    return {
        "html": {
            name: templates.get_template(f"{name}.html").render(facts) for name in ("facts", "itinerary")
        },
        "figures": {
            "plane": paths.plane(scene),
            "space": paths.space(scene),
            "histories": histories.histories(sampled),
            "tisserand": tisserand.tisserand(sampled),
            "convergence": histories.convergence(solution) if solution and solution.history else None,
        },
    }
