"""What `export` writes."""

from collections.abc import Sequence
from pathlib import Path

from lgaframe.cli.terminal import say
from lgaframe.exporting import export_candidates, export_solution
from lgaframe.mission import InputError


def export_file(source: Path, output: Path, to: str | None, overrides: Sequence[str]) -> None:
    if not (source.is_dir() or source.suffix.lower() == ".parquet"):
        export_solution(source, output, to, overrides=overrides)
    elif (to or output.suffix[1:]).strip().lower() != "csv":
        raise InputError(
            f"{source}: candidates export only with --to csv. For other formats, give a file of RUN/solutions"
        )
    elif overrides:
        raise InputError(f"--set {overrides[0]}: candidates have no options. Leave it out")
    else:
        export_candidates(source, output)
    say(f"Wrote {output}")
