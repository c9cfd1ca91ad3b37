"""This module makes the mission file's JSON Schema, in draft 7, which TOML editors read."""

from collections.abc import Iterable
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema

from lgaframe.mission import Mission
from lgaframe.options import Options, as_list
from lgaframe.plugin.registry import TABLES, Registered

NAME_OR_ID = {"type": ["string", "integer"]}
EMPTY_TABLE = {"type": "object", "additionalProperties": False}


class TomlSchema(GenerateJsonSchema):
    """This generator suits TOML, which has no null, and lets one value stand for a list of one."""

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        if schema.get("default") is None:
            return self.generate_inner(schema["schema"])
        return super().default_schema(schema)

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def tuple_schema(self, schema: Any) -> JsonSchemaValue:
        made = super().tuple_schema(schema)
        if items := made.pop("prefixItems", None):
            made["items"] = items[0] if all(item == items[0] for item in items) else items
        return made

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        made = super().function_before_schema(schema)
        return _one_or_more(made) if schema["function"]["function"] is as_list else made


def mission_schema(plugins: Iterable[Registered]) -> dict[str, Any]:
    """Return the schema, with the options of these plugins and the keys that choose their constraints."""
    plugins = list(plugins)
    tunable = [found for found in plugins if found.plugin.options.model_fields]
    models: list[type[Options]] = [Mission, *(found.plugin.options for found in tunable)]
    references, whole = models_json_schema(
        [(model, "validation") for model in models],
        ref_template="#/definitions/{model}",
        schema_generator=TomlSchema,
    )
    tables: dict[str, JsonSchemaValue] = whole["$defs"]
    mission = tables.pop("Mission")
    unused = {_definition(reference) for reference in references.values()} - {"Mission"}
    for found in plugins:
        name = found.plugin.name.lower()
        sub_table = references.get((found.plugin.options, "validation"))
        keys = tables[_definition(mission["properties"][TABLES[found.kind]])]["properties"]
        if sub_table and found.is_plain_key:
            keys[name] = tables[_definition(sub_table)]["properties"][name]
            continue
        if sub_table:
            unused.discard(_definition(sub_table))
            keys[name] = sub_table | {"description": found.summary}
        # A constraint with a `key` is chosen in another table.
        if found.kind == "constraint" and not hasattr(found.plugin.build, "key"):
            forms = [{"type": "boolean"}, sub_table or EMPTY_TABLE]
            own = {"anyOf": forms, "description": found.summary}
            keys[name] = own if sub_table else keys.get(name, own)
    tables = {name: table for name, table in tables.items() if name not in unused}
    _allow_shorthands(mission, tables)
    heading = {"title": "lgaframe mission", "description": "A mission file for lgaframe."}
    return (
        {"$schema": "http://json-schema.org/draft-07/schema#"} | mission | heading | {"definitions": tables}
    )


def _definition(reference: JsonSchemaValue) -> str:
    """Return the name of the definition that a reference points to."""
    return str(reference["$ref"]).rpartition("/")[2]


def _allow_shorthands(mission: JsonSchemaValue, tables: dict[str, JsonSchemaValue]) -> None:
    """Add what the validators accept, but the declared types do not show."""
    mission["properties"]["central_body"] |= NAME_OR_ID
    encounter = tables["Encounter"]["properties"]
    bodies = _one_or_more({"type": "array", "items": NAME_OR_ID, "minItems": 1})
    encounter["body"] = bodies | {"description": encounter["body"]["description"]}
    tables["Engine"]["anyOf"] = [{"required": tables["Engine"].pop("required")}, {"required": ["model"]}]
    tables["Engine"]["anyOf"].append({"required": ["throttle_table"]})
    for name, key in (("Engine", "throttle_table"), ("Launcher", "mass_table")):
        tables[name]["properties"][key]["type"] = ["array", "string"]
    for table in tables.values():
        if table.get("additionalProperties") is True:  # the options of a plugin that is not listed
            table["additionalProperties"] = {"type": "object"}
    tables["Constraints"]["additionalProperties"] = (
        True  # A constraint that is not listed may be a plain key.
    )


def _one_or_more(array: JsonSchemaValue) -> JsonSchemaValue:
    return {"anyOf": [array["items"], array]} if "items" in array else array
