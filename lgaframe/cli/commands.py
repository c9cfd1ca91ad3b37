"""This module declares each command and its arguments."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lgaframe.cli.terminal import progress_bars, say

if TYPE_CHECKING:
    from lgaframe.mission import Mission

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)

MissionFile = Annotated[Path, typer.Argument(metavar="MISSION", help="The mission's TOML file.")]
Output = Annotated[Path, typer.Option("--output", "-o", metavar="RUN", help="The folder for the results.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a key, as in encounter.3.step_days=4. Repeatable."
    ),
]
Workers = Annotated[int | None, typer.Option(min=1, metavar="N", help="Cores to use. Default: all of them.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
TimeLimit = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS", help="After this long, start nothing new and finish what has been found."
    ),
]


def _load(path: Path, overrides: list[str] | None) -> "Mission":
    from lgaframe.preflight import read_mission

    return read_mission(path, overrides or ())


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"lgaframe {version('lgaframe')}")
        raise typer.Exit


@app.callback()
def lgaframe(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Design low-thrust and chemical gravity-assist trajectories from one TOML file.

    Exit status: 0 done, 1 a result fails verify, 2 bad input, 3 nothing feasible, 4 a bug.
    Add --traceback to any command to see where an error arose.
    """


@app.command()
def run(
    mission: MissionFile,
    output: Output,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    time_limit: TimeLimit = None,
) -> None:
    """Search, optimise if there is an engine of either kind, show the results, and write the report."""
    from lgaframe import pipeline
    from lgaframe.cli.results import show_best, show_run

    with progress_bars() as progress:
        pipeline.run_mission(
            _load(mission, overrides),
            output,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            time_limit_s=time_limit,
            on_best=show_best,
        )
    show_run(output)


@app.command()
def search(
    mission: MissionFile,
    output: Output,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find candidates, without optimising them."""
    from lgaframe import pipeline
    from lgaframe.cli.results import show_candidates

    loaded = _load(mission, overrides)
    with progress_bars() as progress:
        candidates = pipeline.search_mission(
            loaded, output, workers=workers, scheduler=scheduler, progress=progress
        )
    show_candidates(loaded, candidates)


@app.command()
def optimize(
    mission: MissionFile,
    output: Output,
    guess: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An itinerary (CSV) or a solution (JSON).")
    ] = None,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    time_limit: TimeLimit = None,
) -> None:
    """Optimise RUN's candidates, an itinerary or a solution."""
    from lgaframe import pipeline
    from lgaframe.cli.results import show_best, show_run

    with progress_bars() as progress:
        pipeline.optimize_mission(
            _load(mission, overrides),
            output,
            guess=guess,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            time_limit_s=time_limit,
            on_best=show_best,
        )
    show_run(output)


@app.command()
def refine(
    source: Annotated[
        Path, typer.Argument(metavar="SOLUTION|RUN", help="A solution file, or a run for its best.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FLIGHT", help="The file for one solution's flight."),
    ] = None,
    mission: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The solution's mission. Default: the one it carries.")
    ] = None,
    best: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="How many of a run's. Default: 3.")
    ] = None,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Turn a solution into a flight, with finite thrust and real flybys among all the planets."""
    from lgaframe.cli.flights import refine_file, refine_folder

    if source.is_dir():
        refine_folder(
            source, best, overrides or (), workers, scheduler, {"--output": output, "--mission": mission}
        )
    else:
        refine_file(source, output, mission, overrides or (), {"--best": best, "--scheduler": scheduler})


@app.command()
def sweep(
    mission: MissionFile,
    key: Annotated[str, typer.Argument(metavar="KEY", help="The key to vary, as for --set.")],
    values: Annotated[list[str], typer.Argument(metavar="VALUE...", help="Its values.")],
    output: Output,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Run at each value of one key, and tabulate the results."""
    from lgaframe.cli.results import show_sweep
    from lgaframe.mission.overrides import overridden
    from lgaframe.mission.reading import typed_tables
    from lgaframe.sweep import sweep_mission

    tables = overridden(typed_tables(mission), overrides or ())
    with progress_bars() as progress:
        points = sweep_mission(
            tables, key, values, output, workers=workers, scheduler=scheduler, progress=progress
        )
    show_sweep(key, points, output)


@app.command()
def check(mission: MissionFile, overrides: Overrides = None) -> None:
    """Validate a mission; print its bounds and the size of the job."""
    from lgaframe.cli.bounds import show_bounds

    show_bounds(_load(mission, overrides))


@app.command()
def show(
    path: Annotated[
        Path, typer.Argument(metavar="RUN|SOLUTION|FLIGHT", help="A run folder, or the file of one result.")
    ],
    everything: Annotated[
        bool, typer.Option("--all", help="List every row and every failed attempt.")
    ] = False,
) -> None:
    """Print the summary and itinerary tables."""
    from lgaframe.cli.results import show_file, show_run

    if path.is_dir():
        show_run(path, everything)
    else:
        show_file(path)


@app.command()
def report(run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]) -> None:
    """Write RUN/report.html, a page of figures that opens offline."""
    from lgaframe.report.page import write_report
    from lgaframe.store.folder import RunFolder

    with progress_bars() as progress:
        path = write_report(RunFolder(run), progress=progress)
    say(f"Report: {path}")


@app.command()
def verify(
    mission: MissionFile,
    solutions: Annotated[list[Path], typer.Argument(metavar="SOLUTION...", help="Solution or flight files.")],
    overrides: Overrides = None,
) -> None:
    """Re-fly solutions or flights on the true ephemeris."""
    from lgaframe.cli.results import verify_files

    raise typer.Exit(verify_files(_load(mission, overrides), solutions))


@app.command()
def export(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="SOLUTION|FLIGHT|RUN", help="A solution, a flight, or a run for its candidates."
        ),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")],
    to: Annotated[
        str | None, typer.Option(metavar="FORMAT", help="spk, oem, csv or a plugin. Default: FILE's suffix.")
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Write a solution or a flight as SPK, OEM or CSV, or a run's candidates as CSV."""
    from lgaframe.cli.results import export_file

    export_file(source, output, to, overrides or ())


@app.command()
def plugins() -> None:
    """List the installed plugins and their options, and the named hardware."""
    from lgaframe.cli.plugins import show_plugins

    show_plugins()


@app.command()
def schema() -> None:
    """Print the mission file's JSON Schema, for editors."""
    import json

    from lgaframe.cli.schema import mission_schema
    from lgaframe.plugin.registry import Registry

    print(json.dumps(mission_schema(Registry().found.values()), indent=2))


@app.command()
def init(
    file: Annotated[Path, typer.Argument(help="The file to write. It must not exist.")] = Path(
        "mission.toml"
    ),
) -> None:
    """Write a commented starter mission."""
    from lgaframe.cli.starter import write_starter

    write_starter(file)
