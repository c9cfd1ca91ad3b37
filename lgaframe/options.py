"""How a table of the mission file is declared: once, with its defaults and descriptions."""

import difflib
from collections.abc import Iterable
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

T = TypeVar("T")


class Options(BaseModel):
    """A TOML table. Subclass it, and give each key a type, a default and a description."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or all of them."""
    choices = sorted(choices)
    if near := difflib.get_close_matches(word.lower(), choices, n=1):
        return f'Did you mean "{near[0]}"?'
    return f"Choose from: {', '.join(choices)}." if choices else "There are none to choose from."


def as_list(value: Any) -> Any:
    """Let a single value stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def ascending(pair: tuple[float, float]) -> tuple[float, float]:
    low, high = pair
    if low > high:
        raise ValueError(f"the range is reversed. Did you mean [{high:g}, {low:g}]?")
    return pair


Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(ge=0, lt=1)]
Range = Annotated[tuple[NonNegative, NonNegative], AfterValidator(ascending)]
Vector = tuple[float, float, float]
Polynomial = Annotated[tuple[float, ...], BeforeValidator(as_list), Field(min_length=1)]
Name = Annotated[str, AfterValidator(lambda name: " ".join(name.lower().split()))]
Names = Annotated[tuple[Name, ...], BeforeValidator(as_list)]
