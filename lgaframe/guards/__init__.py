"""Stands between a plugin's stage and the rest, so that whatever the stage does wrong is put down to it."""

from lgaframe.guards.blame import Culprit, PluginError
from lgaframe.guards.wrappers import GUARDS

__all__ = ["GUARDS", "Culprit", "PluginError"]
