"""The building file's [building]."""

from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from quakeworth.core._currency import MOST_LETTERS
from quakeworth.core._errors import InputError, simplify
from quakeworth.methods.hazus._classes import parse_design_level
from quakeworth.methods.hazus._consequences import parse_occupancy
from quakeworth.methods.hazus._deficiencies import DEFICIENCIES
from quakeworth.methods.hazus._inference import MATERIALS, known_type
from quakeworth.study._fields import FloorArea, NotNegative, Positive, Section, Whole, as_list, one_of

Deficiencies = Annotated[tuple[Annotated[str, one_of(DEFICIENCIES, "deficiency")], ...], BeforeValidator(as_list)]


def _type_or_material(name: str) -> str:
    return name if simplify(name) in MATERIALS else known_type(name)


class Building(Section):
    type: Annotated[str, AfterValidator(_type_or_material)] | None = None
    stories: Annotated[Whole, Field(ge=1, le=200)] | None = None
    year_built: Annotated[Whole, Field(ge=1000, le=2200)] | None = None
    design_level: Annotated[str, AfterValidator(parse_design_level)] | None = None
    occupancy: Annotated[str, AfterValidator(parse_occupancy)] | None = None
    replacement_cost: Positive | None = None
    currency: Annotated[str, Field(max_length=MOST_LETTERS)] = ""
    contents_value: NotNegative | None = None
    occupants: NotNegative | None = None
    essential: bool = False
    floor_area: FloorArea | None = None
    deficiencies: Deficiencies = ()
    retrofit_year: Annotated[Whole, Field(ge=1000, le=2200)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.retrofit_year and self.retrofit_year < (self.year_built or 0):
            raise InputError("retrofit_year is before year_built.")
        return self
