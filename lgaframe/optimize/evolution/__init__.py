"""Missions as pygmo problems, and hopping as a pygmo algorithm."""

from lgaframe.optimize.evolution.hopping import Hopping
from lgaframe.optimize.evolution.making import make_udp
from lgaframe.optimize.evolution.outline import Outline
from lgaframe.optimize.evolution.transcribed import Transcribed

__all__ = ["Hopping", "Outline", "Transcribed", "make_udp"]
