"""The errors that users see. Each says where, what, and what would work."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Something that the user gave cannot be used. The command line exits with status 2."""


class NothingFeasible(RuntimeError):
    """The input is sound, but no trajectory meets it. The command line exits with status 3."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or all of them."""
    choices = sorted(choices)
    if near := difflib.get_close_matches(word.lower(), choices, n=1):
        return f'Did you mean "{near[0]}"?'
    return f"Choose from: {', '.join(choices)}." if choices else "There are none to choose from."
