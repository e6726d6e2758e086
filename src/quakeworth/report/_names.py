"""What the reports call things."""

from quakeworth.methods.estimate._deficiencies import MODERATE_VERTICAL
from quakeworth.study._methods import METHODS

METHOD_NAMES = {method.name: method.title for method in METHODS}
COMPONENT_NAMES = {
    "structural": "Structure",
    "ns_drift": "Drift-sensitive nonstructural",
    "ns_accel": "Acceleration-sensitive nonstructural",
}
TYPE_NAMES = {
    "W1": "light wood frame",
    "W2": "large wood frame",
    "S1": "steel moment frame",
    "S2": "steel braced frame",
    "S3": "light steel frame",
    "S4": "steel frame with concrete walls",
    "S5": "steel frame with masonry infill",
    "C1": "concrete moment frame",
    "C2": "concrete shear walls",
    "C3": "concrete frame with masonry infill",
    "PC1": "tilt-up concrete walls",
    "PC2": "precast concrete frame",
    "RM1": "reinforced masonry with wood or metal floors",
    "RM2": "reinforced masonry with concrete floors",
    "URM": "unreinforced masonry",
    "MH": "manufactured home",
}
OCCUPANCY_NAMES = {
    "RES1": "single-family house",
    "RES2": "manufactured home",
    "RES3": "apartments",
    "RES4": "hotel",
    "RES5": "dormitory",
    "RES6": "nursing home",
    "COM1": "retail",
    "COM2": "warehouse or wholesale",
    "COM3": "personal and repair services",
    "COM4": "offices",
    "COM5": "bank",
    "COM6": "hospital",
    "COM7": "medical offices",
    "COM8": "restaurant or recreation",
    "COM9": "theater",
    "COM10": "parking",
    "IND1": "heavy industry",
    "IND2": "light industry",
    "IND3": "food, drug or chemical plant",
    "IND4": "metal or mineral processing",
    "IND5": "high-technology plant",
    "IND6": "construction offices",
    "AGR1": "agriculture",
    "REL1": "place of worship or nonprofit",
    "GOV1": "government offices",
    "GOV2": "emergency services",
    "EDU1": "school",
    "EDU2": "college or university",
}
DEFICIENCY_NAMES = {
    "soft_story": "soft story",
    "weak_story": "weak story",
    MODERATE_VERTICAL: "moderate vertical irregularity",
    "torsion": "torsion",
    "non_ductile": "non-ductile detailing",
    "weak_columns": "weak columns",
    "pre_northridge": "brittle (pre-Northridge) welds",
    "cripple_walls": "unbraced cripple walls",
    "weak_wall_anchorage": "weak wall anchorage",
}

DEMAND_NAMES = {
    "drift": "Story drift ratio",
    "acceleration": "Floor acceleration (g)",
    "dcr": "Connection demand over capacity",
    "velocity": "Floor velocity (m/s)",
    "ground_displacement": "Ground displacement (m)",
    "jma_intensity": "JMA intensity",
}


def demand_name(kind: str | None) -> str:
    return DEMAND_NAMES.get(kind or "") or (kind or "demand").replace("_", " ").capitalize()
