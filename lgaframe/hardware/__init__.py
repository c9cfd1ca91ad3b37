"""Engine, power and launcher models. Their formulas take floats, arrays and CasADi symbols."""

from lgaframe.hardware.engine import Engine
from lgaframe.hardware.launcher import Launcher
from lgaframe.hardware.power import Power
from lgaframe.hardware.propulsion import Propulsion

__all__ = ["Engine", "Launcher", "Power", "Propulsion"]
