"""Users filter and rewrite `candidates.parquet` with other programs, and then give it as a guess."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import lgaframe
from lgaframe.errors import InputError
from lgaframe.store.folder import RunFolder


@pytest.fixture
def run():
    return RunFolder(Path(__file__).parents[1] / "data" / "format-1-run")


@pytest.fixture
def table(run):
    return run.candidates().table.slice(0, 1)


@pytest.fixture
def optimize(run, tmp_path):
    def from_table(table):
        pq.write_table(table, tmp_path / "edited.parquet")
        mission = run.mission()
        return lgaframe.optimize_mission(mission, guess=tmp_path / "edited.parquet", workers=1)

    return from_table


@pytest.mark.parametrize("column", ["epochs_tdb_s", "burn_legs", "score", "cluster"])
def test_a_missing_column_is_named(table, optimize, column):
    with pytest.raises(InputError, match=f'^candidates: there is no column "{column}", only .*bodies'):
        optimize(table.drop_columns(column))


def test_an_export_names_a_missing_column(table, tmp_path):
    pq.write_table(table.drop_columns("epochs_tdb_s"), tmp_path / "edited.parquet")
    with pytest.raises(InputError, match='no column "epochs_tdb_s"'):
        lgaframe.export_candidates(tmp_path / "edited.parquet", tmp_path / "edited.csv")


def test_an_unknown_column_is_still_a_key_error(table):
    with pytest.raises(KeyError, match='no column "mass"'):
        lgaframe.Candidates(table).column("mass")


ONE_BURN = {"burn_epochs_tdb_s": [0.0], "burn_dv_km_s": [[0.0, 0.0, 0.1]]}


@pytest.mark.parametrize(
    ("edits", "column"),
    [
        ({"epochs_tdb_s": [0.0]}, "epochs_tdb_s"),
        ({"epochs_tdb_s": [0.0, None]}, "epochs_tdb_s"),
        ({"vinf_in_km_s": None}, "vinf_in_km_s"),
        ({"burn_legs": [0, 0], **ONE_BURN}, "burn_epochs_tdb_s"),
        ({"burn_legs": [1], **ONE_BURN}, "burn_legs"),
        ({"burn_legs": [-1], **ONE_BURN}, "burn_legs"),
    ],
)
def test_a_list_that_does_not_fit_its_row_is_named(table, optimize, edits, column):
    with pytest.raises(InputError, match=f"in one row, {column} does not fit"):
        optimize(pa.Table.from_pylist([table.to_pylist()[0] | edits], table.schema))
