"""A SPICE SPK kernel, with a type 9 segment for each coast."""

from pathlib import Path
from tempfile import TemporaryDirectory

import spiceypy
from pydantic import Field

from lgaframe.mission import Mission
from lgaframe.options import Options
from lgaframe.results import Coast, FlightPath
from lgaframe_plugins.exporters.labels import DEGREE, centre_of, description

FRAME = "ECLIPJ2000"


class SpkOptions(Options):
    spice_id: int = Field(-999, gt=-(2**31), lt=0, description="The spacecraft's id, which is negative.")


class Spk:
    """A SPICE SPK kernel, in ECLIPJ2000."""

    def __init__(self, mission: Mission, options: SpkOptions) -> None:
        self.mission, self.spice_id = mission, options.spice_id

    def export(self, path: FlightPath) -> bytes:
        centre_id, centre = centre_of(self.mission, path)
        comments = [
            *description(path),
            f"Spacecraft: SPICE id {self.spice_id}",
            f"Centre: {centre} (SPICE id {centre_id})",
            f"Frame: {FRAME}",
            "Time scale: TDB, in seconds past J2000",
            "Units: km and km/s",
        ]
        # SPICE writes only to a file that does not exist yet, and cannot take a long path.
        with TemporaryDirectory() as folder:
            file = Path(folder) / "flight.bsp"
            handle = spiceypy.spkopn(str(file), "lgaframe", sum(len(line) + 1 for line in comments))
            try:
                spiceypy.dafac(handle, comments)
                for number, coast in enumerate(path.coasts, 1):
                    self._write_segment(handle, centre_id, coast, f"Leg {coast.leg + 1}, arc {number}")
            finally:
                spiceypy.dafcls(handle)
            return file.read_bytes()

    def _write_segment(self, handle: int, centre_id: int, coast: Coast, label: str) -> None:
        epochs_s = coast.sample_epochs_s()
        summary = self.spice_id, centre_id, FRAME, coast.start_s, coast.end_s, label
        spiceypy.spkw09(handle, *summary, DEGREE, len(epochs_s), coast.states(epochs_s), epochs_s)
