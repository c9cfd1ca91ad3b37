"""How a plugin is named in an error."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from lgaframe.mission import InputError


class PluginError(InputError):
    """A plugin is badly declared, or has misbehaved."""


class Breach(Exception):
    """A stage has broken its protocol. A `Culprit` adds whose it is."""


@dataclass(frozen=True)
class Culprit:
    kind: str
    name: str
    source: str

    def __str__(self) -> str:
        return f'the {self.kind.replace("_", " ")} "{self.name}" ({self.source})'

    @contextmanager
    def blamed(self, step: str, *allowed: type[Exception]) -> Iterator[None]:
        """Turn any error in a step into a `PluginError`, unless it is meant for the user or `allowed`."""
        try:
            yield
        except Breach as breach:
            raise PluginError(f"{self}: {step}: {breach}") from None
        except Exception as error:
            if isinstance(error, (InputError, MemoryError, *allowed)):
                raise
            raise PluginError(f"{self}: {step}: raised {type(error).__name__}: {error}") from error
