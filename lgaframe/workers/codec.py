"""Task results as plain data: JSON for their structure, then the bytes of their arrays. No pickles."""

import json
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np


def encode(value: object) -> tuple[Any, bytes]:
    """Dataclasses, tuples, lists, arrays of floats and plain values."""
    arrays: list[bytes] = []

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            arrays.append(item.astype("<f8").tobytes())
            return {"array": item.shape}
        if is_dataclass(item):
            return {
                "class": type(item).__name__,
                "fields": {f.name: plain(getattr(item, f.name)) for f in fields(item)},
            }
        if isinstance(item, tuple | list):
            return {type(item).__name__: [plain(each) for each in item]}
        return item.item() if isinstance(item, np.generic) else item

    return plain(value), b"".join(arrays)


def decode(structure: Any, data: bytes, classes: Iterable[type]) -> Any:
    """Builds no class but those given."""
    known, numbers, used = {each.__name__: each for each in classes}, np.frombuffer(data, "<f8"), 0

    def built(item: Any) -> Any:
        nonlocal used
        if not isinstance(item, dict):
            return item
        if "array" in item:
            start, used = used, used + int(np.prod(item["array"]))
            return numbers[start:used].reshape(item["array"]).copy()
        if "class" in item:
            return known[item["class"]](**{name: built(field) for name, field in item["fields"].items()})
        return tuple(map(built, item["tuple"])) if "tuple" in item else list(map(built, item["list"]))

    return built(structure)


def as_bytes(header: dict[str, Any], value: object) -> bytes:
    """A line of JSON, which is the header and the structure, and then the arrays."""
    structure, data = encode(value)
    return json.dumps(header | {"value": structure}).encode() + b"\n" + data
