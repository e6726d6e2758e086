"""Building files, and the files that they name."""

import re
import tomllib
from functools import partial
from pathlib import Path

from quakeworth.core._errors import InputError, located, simplify
from quakeworth.core._input_file import InputFile
from quakeworth.core._warnings import collect_warnings
from quakeworth.files._inputs import _beside, fingerprint, named_hazard
from quakeworth.files._interview import read_interview, stored_interview
from quakeworth.files._p154 import read_p154_table
from quakeworth.files._place_hazard import hazard_at_place, place_of, town_in_place_of_a_file
from quakeworth.files._pushover import read_pushover
from quakeworth.files._structure_curves import with_structure_curves
from quakeworth.files._text import AnyPath, files_in, read_text
from quakeworth.files.assembly._inputs import read_assembly_inputs
from quakeworth.files.motion._read import read_record_folder
from quakeworth.hazard._cities import city_names
from quakeworth.hazard._site import SiteHazard, mean_hazard
from quakeworth.methods.screening import P154Row
from quakeworth.study._description import Description, describe
from quakeworth.study._study import Study
from quakeworth.study.building._site_table import Site
from quakeworth.study.tagging._pushover_models import curve_key

_MOST_BYTES = 5 * 10**6


def read_building(path: AnyPath) -> Study:
    """Read and validate a building file, with its hazard and records. Warnings go into the study."""
    file = Path(path)
    with collect_warnings() as warnings:
        description = read_description(file)
        inputs, hazard, records = [fingerprint(file, file.parent)], None, None
        use = partial(_use, file.parent, inputs)
        with located(file):
            description = with_structure_curves(description, use)
        if description.site:
            with located(file):
                hazard = _site_hazard(description.site, file.parent, inputs)
        if (settings := description.time_history).records:
            folder = _beside(file.parent, settings.records)
            with located(f"{file}: time_history.records"):
                records = read_record_folder(folder, dt=settings.record_dt, unit=settings.record_unit)
                inputs += [fingerprint(each, file.parent) for each in files_in(folder)]
        corrections: tuple[P154Row, ...] = ()
        if name := description.screening.p154_table:
            with located(f"{file}: screening.p154_table"):
                corrections = read_p154_table(use(name))
        with located(file):
            assemblies = (
                read_assembly_inputs(description, description.assemblies, use) if description.assemblies else None
            )
        with located(f"{file}: pushover"):
            pushovers = {
                curve_key(each): read_pushover(
                    use(each.curve), each.reactions and use(each.reactions), number=each.number
                )
                for entry in description.pushover
                for each in (entry, *entry.damage_states)
                if each.curve
            }
        with located(f"{file}: decision.interview"):
            answers = description.decision and description.decision.interview
            interview = (
                read_interview(use(str(stored_interview(_beside(file.parent, answers).absolute()))))
                if answers
                else None
            )
    said = (*warnings, *(interview.warnings if interview else ()))
    return Study(description, hazard, records, tuple(inputs), said, corrections, assemblies, pushovers, interview)


def read_structure(file: Path, description: Description) -> Study:
    """A study with only the files that its structure needs."""
    inputs = [fingerprint(file, file.parent)]
    with located(file):
        description = with_structure_curves(description, partial(_use, file.parent, inputs))
    return Study(description, inputs=tuple(inputs))


def _use(folder: Path, inputs: list[InputFile], name: str) -> Path:
    """Find a file that the building file names, and record it as an input."""
    path = _beside(folder, name)
    with located(path):
        if (used := fingerprint(path, folder)) not in inputs:
            inputs.append(used)
    return path


def read_description(file: Path) -> Description:
    with located(file):
        text = read_text(file, _MOST_BYTES)
        if re.search(r"""(?m)^[\[ \t]*(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){100}""", text):
            raise InputError("the TOML is nested too deeply.")
        try:
            return describe(tomllib.loads(text))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML: {error}. {_toml_remedy(text, str(error))}") from None
        except RecursionError:
            raise InputError("the TOML is nested too deeply.") from None


def _toml_remedy(text: str, error: str) -> str:
    if any(quote in text for quote in "\u201c\u201d\u2018\u2019"):
        return "The file has curly quotes; use straight ones."
    if "\\" in error or "hex" in error:
        return "Write paths with forward slashes."
    return 'Text and values with units go in quotes ("0.5 s"); numbers have a decimal point and no commas.'


def _site_hazard(site: Site, folder: Path, inputs: list[InputFile]) -> SiteHazard:
    place = place_of(site)
    latitude, longitude = place[:2] if place else (site.latitude, site.longitude)
    if given := site.power_law or site.bands:
        # These are the site's own shaking, unless a site class says that they are for rock.
        own = None if site.site_class or site.vs30 else "BC"
        return SiteHazard([given._build()], latitude=latitude, longitude=longitude, site_class=own)
    with located("site.hazard" if site.hazard else "site"):
        if not site.hazard:
            return hazard_at_place(site, place, from_usgs=False)
        if len(site.hazard) == 1 and _is_unknown(name := site.hazard[0].path, folder):
            if simplify(name) == "usgs":
                return hazard_at_place(site, place, from_usgs=True)
            if town := town_in_place_of_a_file(name, place):
                return hazard_at_place(site, town, from_usgs=False)
        branches = []
        for branch in site.hazard:
            model, files = named_hazard(branch.path, folder, folder)
            inputs += files
            branches.append(model.at(latitude, longitude, name=site.hazard_site, edition=site.hazard_edition))
        return mean_hazard(branches, [branch.weight for branch in site.hazard])


def _is_unknown(name: str, folder: Path) -> bool:
    return not _beside(folder, name).exists() and simplify(name) not in map(simplify, city_names())
