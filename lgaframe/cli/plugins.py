"""What `plugins` prints."""

import json

from pydantic.fields import FieldInfo

from lgaframe.cli.terminal import say
from lgaframe.registry import TABLES, Registry


def show_plugins() -> None:
    registry = Registry()
    for kind, selecting in TABLES.items():
        say(kind.replace("_", " ").capitalize())
        for (its_kind, name), found in sorted(registry.found.items()):
            if its_kind == kind:
                say(f"  {name} ({found.source}): {found.summary}")
                for key, field in found.plugin.options.model_fields.items():
                    say(f"      {selecting}.{name}.{key}{_default(field)}: {field.description or ''}")
        say("")


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return " (required)"
    default = field.get_default(call_default_factory=True)
    return "" if default is None else f" = {json.dumps(default, default=str)}"
