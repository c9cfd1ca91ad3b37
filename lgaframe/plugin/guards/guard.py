"""This module has what the guards of every kind of stage have in common."""

from contextlib import AbstractContextManager
from typing import Any, ClassVar

from lgaframe.astro.bodies import Body
from lgaframe.plugin.guards.blame import PluginError, PluginId
from lgaframe.plugin.guards.read_only import ReadOnlyCalls
from lgaframe.plugin.guards.shapes import RESULT


class Guard:
    """A guard calls a stage and checks what comes back. Any other attribute is the stage's own."""

    protocol: ClassVar[type] = object
    one_of: ClassVar[tuple[str, ...]] = ()
    """If this names any methods, a stage needs just one of them instead of all the protocol's."""

    def __init__(self, stage: Any, plugin_id: PluginId) -> None:
        if missing := self.missing_methods(stage):
            lack = f"of type {type(stage).__name__}, has no method {' or '.join(missing)}"
            raise PluginError(f"{plugin_id}: build: {RESULT}, {lack}")
        self._stage = stage
        self._plugin_id = plugin_id
        self._read_only = ReadOnlyCalls(stage)

    @classmethod
    def missing_methods(cls, stage: object) -> list[str]:
        """Return the methods for lack of which an object, or a class, is no stage of this kind."""
        methods = cls.one_of or [name for name in vars(cls.protocol) if not name.startswith("_")]
        missing = [name for name in methods if not callable(getattr(stage, name, None))]
        return [] if len(missing) < len(cls.one_of) else missing

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # Pickle asks for these before there is a stage.
            raise AttributeError(name)
        with self._plugin_id.attribute_errors(name, AttributeError):
            return self._checked_attribute(name, getattr(self._stage, name))

    def _checked_attribute(self, name: str, value: Any) -> Any:
        return value

    def _attribute_errors(
        self, method: str, *allowed: type[Exception], of: Body | None = None
    ) -> AbstractContextManager[None]:
        step = f"{method} of {of.name}" if of else method
        return self._plugin_id.attribute_errors(step, *allowed, code=getattr(self._stage, method))

    def _call(self, method: str, *arguments: Any, **copies: Any) -> Any:
        """Call a method of the stage, which may not write to its arguments.

        Numba compiles a kernel again for read-only arrays. The built-ins are spared that, since their
        contract checks show that they only read.
        """
        if self._plugin_id.is_built_in:
            return getattr(self._stage, method)(*arguments, **copies)
        return self._read_only(method, *arguments, **copies)
