"""Shapefiles and GeoPackages, and the projection of any layer to degrees, through pyogrio."""

import io
import json
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from quakeworth.core._errors import InputError, missing_extra
from quakeworth.core._warnings import assume
from quakeworth.files._confinement import refuse_if_confined
from quakeworth.files._text import MOST_BYTES, MOST_UNZIPPED, opened

_SHAPEFILE = (".shp", ".dbf", ".shx", ".prj", ".cpg")
# GDAL goes by content, and some of its formats name other files and servers. So only these reach it.
_STARTS = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3\0"}
_MOST_FEATURES, _FARTHEST = 5_000_000, 1e9


def is_layer(path: Path) -> bool:
    suffix = path.suffix.casefold()
    if suffix == ".zip" and path.is_file():
        try:
            with zipfile.ZipFile(path) as archive:
                return bool(_layers_in(archive))
        except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
            return False
    return suffix in (*_STARTS, ".dbf", ".shx")


def layer_files(path: Path) -> list[Path]:
    """Those that a layer is read from, with its main one first."""
    if path.suffix.casefold() not in _SHAPEFILE:
        return [path]
    beside = {each.suffix.casefold(): each for each in sorted(path.parent.glob("*")) if each.stem == path.stem}
    return [beside[suffix] for suffix in _SHAPEFILE if suffix in beside] or [path]


def read_layer(path: Path, name: str | None = None) -> tuple[dict[str, Any], list[Any]]:
    """The columns, and each row's GeoJSON geometry in degrees. `name` chooses among several layers."""
    if path.suffix.casefold() == ".zip":
        with tempfile.TemporaryDirectory() as folder:
            file = _unpacked(path, name, Path(folder))
            return read_layer(file, name if file.suffix == ".gpkg" else None)
    files = layer_files(path)
    suffixes = [each.suffix.casefold() for each in files]
    with opened(files[0]) as stream:
        start = stream.read(16)
    if suffixes[0] != ".gpkg" and (lacking := [each for each in _SHAPEFILE[:3] if each not in suffixes]):
        raise InputError(f"a shapefile is several files, and its {' and '.join(lacking)} must be beside it.")
    if not start.startswith(_STARTS[suffixes[0]]):
        raise InputError(f"this is not a {'GeoPackage' if suffixes[0] == '.gpkg' else 'shapefile'}, despite its name.")
    if sum(each.stat().st_size for each in files) > MOST_BYTES:
        raise InputError(f"it is larger than the {MOST_BYTES // 10**6:,} MB that a layer may be. Export it as CSV.")
    with _gdal("Reading a shapefile or a GeoPackage") as pyogrio:
        source = str(files[0].resolve())
        sizes = {
            str(each): pyogrio.read_info(source, layer=each)["features"]
            for each, _ in pyogrio.list_layers(source)
            if each != "layer_styles"
        }
        chosen = _chosen(sizes, name)
        if sizes[chosen] > _MOST_FEATURES:
            raise InputError(f"the layer has over {_MOST_FEATURES:,} features. Export it as CSV or Parquet.")
        about, _, shapes, cells = pyogrio.raw.read(source, layer=chosen, force_2d=True, datetime_as_string=True)
        columns = dict(zip(map(str, about["fields"]), cells, strict=True))
        if shapes is None:
            return columns, [None] * sizes[chosen]
        return columns, _in_degrees(pyogrio, shapes, pyogrio.read_bounds(source, layer=chosen)[1], about["crs"])


def projected_to_degrees(geometries: list[Any], system: str) -> list[Any]:
    """GeoJSON geometries in a `system` such as "EPSG:2227", or in one given as well-known text."""
    features = [{"type": "Feature", "properties": {}, "geometry": each} for each in geometries]
    data = json.dumps({"type": "FeatureCollection", "features": features}).encode()
    with _gdal("Reading projected coordinates") as pyogrio:
        shapes = pyogrio.raw.read(data, force_2d=True)[2]
        return _in_degrees(pyogrio, shapes, pyogrio.read_bounds(data)[1], system) if features else []


def _in_degrees(pyogrio: Any, shapes: Any, bounds: Any, system: str | None) -> list[Any]:
    # Some programs write a huge number for no place, and GDAL would never finish wrapping it round the globe.
    shapes = np.where((np.abs(bounds) < _FARTHEST).all(axis=0), shapes, np.array(None))
    # GeoPackage has a name of its own for no system.
    is_known = bool(system) and "undefined" not in str(system)[:40].casefold()
    stream = io.BytesIO()
    # The strict form of GeoJSON is in WGS 84, so GDAL projects what it writes.
    pyogrio.raw.write(
        stream,
        shapes,
        [],
        [],
        layer="shapes",
        driver="GeoJSON",
        geometry_type="Unknown",
        crs=system if is_known else None,
        layer_options={"RFC7946": "YES"} if is_known else {},
    )
    geometries = [each["geometry"] for each in json.loads(stream.getvalue())["features"]]
    if len(geometries) != len(shapes):
        raise InputError("some of its shapes are damaged. Export the layer again.")
    if not is_known:
        assume("The layer names no coordinate system, as a .prj file would, so it was taken to be in degrees.")
    return geometries


@contextmanager
def _gdal(purpose: str) -> Iterator[Any]:
    refuse_if_confined("a GIS layer is read here only as GeoJSON in degrees of latitude and longitude. Export it so.")
    try:
        import pyogrio.errors
        import pyogrio.raw
    except ImportError:
        raise missing_extra(purpose, "pyogrio", "gis") from None
    try:
        with warnings.catch_warnings(action="ignore"):
            yield pyogrio
    except InputError:
        raise
    except Exception as error:  # pyogrio passes on GDAL's errors under many classes.
        raise InputError(
            f"the layer cannot be read: {str(error).partition(';')[0].rstrip('.'):.200}. Export it again."
        ) from None


def _chosen(sizes: dict[str, int], name: str | None) -> str:
    if not sizes or (name and name not in sizes):
        raise InputError(f"there is no layer{f' {name!r}' * bool(name)}. It has: {', '.join(sizes) or 'none'}.")
    chosen = name or max(sizes, key=sizes.__getitem__)
    if len(sizes) > 1 and not name:
        assume(f"Of the layers {', '.join(sizes)}, the largest, '{chosen}', was read. Choose another with --table.")
    return chosen


def _layers_in(archive: zipfile.ZipFile) -> list[PurePosixPath]:
    names = (PurePosixPath(name) for name in archive.namelist() if "__MACOSX" not in name)
    return [each for each in names if each.suffix.casefold() in _STARTS]


def _unpacked(path: Path, name: str | None, folder: Path) -> Path:
    """Under names of our own, so that none in the archive can lead outside the folder."""
    try:
        with zipfile.ZipFile(path) as archive:
            layers = {each.stem: each for each in _layers_in(archive)}
            sizes = {stem: archive.getinfo(str(each)).file_size for stem, each in layers.items()}
            is_package = all(each.suffix.casefold() == ".gpkg" for each in layers.values())
            main = layers[_chosen(sizes, None if is_package else name)]
            members = {
                suffix: each
                for each in archive.infolist()
                for suffix in (*_SHAPEFILE, ".gpkg")
                if each.filename.casefold() == str(main.with_suffix(suffix)).casefold()
            }
            if sum(each.file_size for each in members.values()) > MOST_UNZIPPED:
                raise InputError(f"it unzips to more than {MOST_UNZIPPED // 10**6} MB. Unzip it first.")
            for suffix, member in members.items():
                (folder / f"layer{suffix}").write_bytes(archive.read(member))
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, OSError, RuntimeError, ValueError):
        raise InputError("this zip file is damaged, or has a password.") from None
    return folder / f"layer{main.suffix.casefold()}"
