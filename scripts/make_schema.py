"""Write docs/building.schema.json, the building file's JSON Schema, from the models that validate it.

The keys' descriptions, which an editor shows, are those in the manual's tables.
"""

import json
import re
from pathlib import Path

from pydantic.json_schema import GenerateJsonSchema

from quakeworth.study import Description

PATH = Path(__file__).parents[1] / "docs/building.schema.json"
TEXT = {"type": "string"}
PERCENT = {"type": "string", "pattern": r"^\s*[\d.]+\s*%\s*$"}


# Where the manual has each model's keys: sections, as "page: heading". The first row that names a key describes it.
DESCRIBED_IN = {
    "Description": ["building-file: The building file"],
    "Site": ["building-file: [site]"],
    "Building": ["building-file: [building]"],
    "TimeHistorySettings": ["building-file: [time_history]"],
    "CapacitySpectrumSettings": ["building-file: [capacity_spectrum]"],
    "ScreeningSurvey": ["building-file: [screening]"],
    "Capacity": ["building-file: Your own building: [capacity] or [structure], and [thresholds]"],
    "OwnThresholds": ["building-file: Your own building: [capacity] or [structure], and [thresholds]"],
    "SuppliedVulnerability": ["building-file: [vulnerability]"],
    "Structure": ["building-file: [structure]", "building-file: A moment frame"],
    "StoryEntry": ["structural-models: The fishbone", "building-file: A moment frame"],
    "SpringEntry": ["structural-models: Spring rules"],
    "Generated": ["generated: Override what was inferred", "structural-models: The generated model"],
    "Assemblies": [
        "assemblies: 1. Give the demands",
        "assemblies: 3. Set prices, repairs and outcomes",
        "assemblies: Collapse and demolition",
        "assemblies: Casualties and carbon",
    ],
    "PricesEntry": ["assemblies: 3. Set prices, repairs and outcomes"],
    "PlanEntry": ["assemblies: Repair schedules"],
    "OwnAssembly": ["assemblies: Your own assemblies"],
    "PushoverEntry": ["tagging: 1. Give the pushover"],
    "StateEntry": ["tagging: 2. Describe the damage states"],
    "TaggingEntry": ["tagging: 3. Choose the criteria in [tagging]"],
    "DiaphragmEntry": ["tagging: Roof-wall connections"],
    "DecisionEntry": ["decisions: [decision]"],
    "CharacteristicEntry": ["decisions: A characteristic earthquake"],
    "AlternativeEntry": ["decisions: [[alternatives]]"],
    "InsuranceEntry": ["decisions: Insurance"],
    "MatrixEntry": ["decisions: Damage probability matrices"],
    "LenderEntry": ["lender: [lender]"],
    "RecoveryEntry": ["recovery: The [recovery] table"],
}
# These share a table with the model that holds them.
PREFIXES = {"StoryEntry": "stories[].", "PricesEntry": "prices."}


def meanings_in(section):
    """The keys in a section's tables, each with its meaning as plain text."""
    page, heading = section.split(": ", 1)
    text = (PATH.parent / f"{page}.md").read_text(encoding="utf-8").replace("`", "")
    (body,) = re.findall(rf"(?ms)^#+ {re.escape(heading)}$(.*?)(?=^##+ |\Z)", text)
    for cell, meaning in re.findall(r"(?m)^\| ([^|]+) \| ([^|]+) \|", body):
        keys = [key.removesuffix(" †") for key in cell.split(", ")]
        plain = re.sub(r"\[((?:[^][]|\[+[^][]*\]+)+)\]\([^)]*\)", r"\1", meaning)
        shared = f"{', '.join(keys)}: " if keys[1:] else ""
        yield from ((key, f"{shared}{plain}. See docs/{page}.md.") for key in keys)


def describe_keys(schema):
    for model, sections in DESCRIBED_IN.items():
        keys = (schema if model == "Description" else schema["$defs"][model])["properties"]
        for written, meaning in reversed([row for section in sections for row in meanings_in(section)]):
            if (key := written.removeprefix(PREFIXES.get(model, ""))) in keys:
                keys[key] = keys[key] | {"description": meaning}


def either(*forms):
    return {"anyOf": list(forms)}


def list_or_one(listed):
    return either(listed, listed["items"])


# What a file may hold, from what the model keeps, by the name of the function that converts one to the other.
AS_WRITTEN = {
    "as_list": list_or_one,
    "_as_branches": lambda kept: either(TEXT, kept),
    "_by_name": lambda kept: either(TEXT, kept),
    "_as_files": lambda kept: list_or_one({"type": "array", "items": either(TEXT, kept["items"])}),
    "on_or_off": lambda kept: either({"type": "boolean"}, kept),
    "_as_repair": lambda kept: either({"type": "number"}, kept),
    "_weight": lambda _: TEXT | {"description": "A force or a mass, with its unit.", "examples": ["1380 kip"]},
    "to_g": lambda kept: either(kept, TEXT | {"description": "With its unit; a bare number is in g."}),
    "_speed": lambda kept: either(kept, TEXT | {"description": "With its unit; a bare number is in m/s."}),
    "_ratio": lambda kept: either(kept, PERCENT),
    "_rate_or_points": lambda _: either({"type": "number"}, PERCENT, {"type": "array"}),
    "_years": lambda _: {"type": ["number", "string"], "examples": [50, "forever"]},
}


class AsWritten(GenerateJsonSchema):
    def function_before_schema(self, schema):
        return self._converted(schema, super().function_before_schema(schema))

    def function_wrap_schema(self, schema):
        return self._converted(schema, super().function_wrap_schema(schema))

    def function_after_schema(self, schema):
        known = getattr(schema["function"]["function"], "keywords", {}).get("known")
        # Not an enum, because any letter case and punctuation will do.
        return super().function_after_schema(schema) | ({"examples": list(known)} if known else {})

    def _converted(self, schema, kept):
        function = schema["function"]["function"]
        if hasattr(function, "keywords"):
            return TEXT | {"description": "A number with its unit.", "examples": [function.keywords["example"]]}
        return AS_WRITTEN.get(function.__name__, lambda same: same)(kept)

    def str_schema(self, schema):
        # A number is taken as its text, as in story = 1.
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def nullable_schema(self, schema):
        """TOML has no null."""
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema):
        """The defaults are in SI units, and not as a file would have them; the manual gives them."""
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema):
        return False


def schema_text():
    schema = Description.model_json_schema(schema_generator=AsWritten)
    describe_keys(schema)
    about = {"title": "Quakeworth building file", "description": "See docs/building-file.md."}
    return json.dumps({"$schema": AsWritten.schema_dialect} | schema | about, indent=1) + "\n"


if __name__ == "__main__":
    PATH.write_text(schema_text(), encoding="utf-8", newline="\n")
