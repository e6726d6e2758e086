"""Rebuild data/recovery/ from the tables of the ATC-138 method.

    pip install "atc138==1.4.*"
    python scripts/make_recovery_tables.py

Only figures are kept. Each component's damage states are matched to their rules here, once.
"""

import csv
import re
from importlib.resources import files
from pathlib import Path

DATA = Path(__file__).parents[1] / "src/quakeworth/data/recovery"
EFFECTS = {
    "affects_envelope_safety": "unsafe_wall",
    "exterior_falling_hazard": "falls_outside",
    "interior_falling_hazard": "falls_inside",
    "weakens_fire_break": "fire_break",
    "affects_access": "blocks_access",
    "damages_envelope_seal": "leaks",
    "affects_roof_function": "roof",
    "obstructs_interior_space": "obstructs",
    "impairs_system_operation": "impairs",
    "causes_flooding": "floods",
    "redesign": "redesign",
    "long_lead": "long_lead",
    "requires_shoring": "shoring",
    "resolved_by_scaffolding": "scaffolding",
}
FIGURES = {
    "safety_class": "safety_class",
    "interior_area_factor": "floor_factor",
    "interior_area_conversion_type": "floor_basis",
    "exterior_surface_area_factor": "wall_factor",
    "exterior_falling_length_factor": "falling_factor",
    "crew_size": "crew",
    "permit_type": "permit",
    "tmp_repair_class": "patch_class",
    "tmp_crew_size": "patch_crew",
    "tmp_repair_time_lower": "patch_days_few",
    "tmp_repair_time_upper": "patch_days_many",
    "time_lower_quantity": "few",
    "time_upper_quantity": "many",
}
COMPONENT = {
    "fragility_id": "id",
    "unit": "unit",
    "unit_qty": "size",
    "system_id": "system",
    "subsystem_id": "subsystem",
    "service_location": "serves",
    "structural_system": "frame",
    "structural_system_alt": "other_frame",
    "structural_series_id": "series",
}
CREWS = {"priority": "priority", "num_du_per_crew": "units_a_crew", "max_crews_per_comp_type": "crews_a_type"}


def read(name):
    text = (files("atc138") / "data" / f"{name}.csv").read_text(encoding="utf-8-sig")
    rows = csv.DictReader(text.splitlines())
    return [{key: "" if value in ("NA", "NaN") else value.strip() for key, value in row.items()} for row in rows]


def renamed(row, names):
    return {new: row[old] for old, new in names.items()}


def write(name, rows):
    with (DATA / f"{name}.csv").open("w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def components_and_rules():
    """A component lists the numbers of its rules: a limit state's are joined by spaces, and limit states by |."""
    rules, numbered = {}, []
    for row in read("damage_state_attribute_mapping"):
        if row["global_hazardous_material"] != "0" or row["local_hazardous_material"] != "0":
            raise SystemExit("A rule has hazardous material, for which the fault trees have no gate.")
        rule = {"effects": " ".join(new for old, new in EFFECTS.items() if row[old] == "1"), **renamed(row, FIGURES)}
        number = rules.setdefault(tuple(rule.items()), len(rules))
        numbered.append((re.compile(row["fragility_id_regex"]), int(row["ds_index"]), row["sub_ds_index"], number))
    components = []
    for row in read("component_attributes"):
        limits = {}
        for pattern, limit, state, number in numbered:
            if pattern.search(row["fragility_id"]):
                limits.setdefault(limit, {})[int(state or 1)] = str(number)
        listed = "|".join(" ".join(states[at] for at in sorted(states)) for _, states in sorted(limits.items()))
        components += [renamed(row, COMPONENT) | {"rules": listed}] if listed else []
    write("components", components)
    write("rules", [{"rule": number, **dict(rule)} for rule, number in rules.items()])


if __name__ == "__main__":
    DATA.mkdir(exist_ok=True)
    components_and_rules()
    write("systems", [renamed(row, {"id": "system", "name": "name"} | CREWS) for row in read("systems")])
    arrival = {"impeding_time": "days", "impeding_time_no_contractor": "days_without_contractor"}
    names = {"id": "patch_class", "name_short": "name"} | CREWS | arrival
    write("patch_classes", [renamed(row, names) for row in read("temp_repair_class")])
    names = {
        "id": "subsystem",
        "parallel_operation": "parallel",
        "redundancy_threshold": "share",
        "n1_redundancy": "spare",
    }
    write("subsystems", [renamed(row, names) for row in read("subsystems")])
