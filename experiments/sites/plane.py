"""From degrees to a local plane and back. pyproj is imported only when it is needed."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .sheet import Floats, Sheet, quoted

if TYPE_CHECKING:
    from pyproj import CRS

MAX_RADIUS_M = 490e3
"""At r from its centre the plane stretches distances by up to (r / R)² / 6, here 0.1%."""


def bounds(east: Floats, north: Floats, in_degrees: bool) -> tuple[float, float, float, float]:
    """West, south, east and north. Across the antimeridian, west is the greater longitude."""
    ordered = np.sort(east)
    first, last = ordered[0], ordered[-1]
    if in_degrees and last - first > 180:
        gaps = np.diff(ordered)
        widest = gaps.argmax()
        if gaps[widest] > 360 - (last - first):
            first, last = ordered[widest + 1], ordered[widest]
    return float(first), float(north.min()), float(last), float(north.max())


def extent_m(east: Floats, north: Floats, in_degrees: bool) -> tuple[float, float]:
    """Width and height. In degrees, the width is measured along the middle parallel."""
    left, bottom, right, top = bounds(east, north, in_degrees)
    if not in_degrees:
        return right - left, top - bottom
    from pyproj import Geod

    earth = Geod(ellps="WGS84")
    middle = np.radians((bottom + top) / 2)
    parallel_radius = earth.a * np.cos(middle) / np.sqrt(1 - earth.es * np.sin(middle) ** 2)
    width = parallel_radius * np.radians((right - left) % 360)
    return float(width), earth.inv(0, bottom, 0, top)[2]


def centred_on(longitude: Floats, latitude: Floats) -> str:
    """The PROJ definition of the azimuthal equidistant plane about the middle of these points."""
    west, south, east, north = bounds(longitude, latitude, in_degrees=True)
    lon_0, lat_0 = wrapped(west + (east - west) % 360 / 2), (south + north) / 2
    return f"+proj=aeqd +lat_0={lat_0:.6f} +lon_0={lon_0:.6f} +datum=WGS84 +units=m"


def wrapped(longitude: float) -> float:
    return (longitude + 180) % 360 - 180


def to_metres(projection: str, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    from pyproj import Proj

    x_m, y_m = Proj(projection)(longitude.tolist(), latitude.tolist())
    return np.array(x_m), np.array(y_m)


def to_degrees(projection: str, x_m: ArrayLike, y_m: ArrayLike) -> tuple[Floats, Floats]:
    """The latitude and longitude of points on the plane of `Sites.projection`."""
    from pyproj import Proj

    x, y = np.broadcast_arrays(x_m, y_m)
    longitude, latitude = Proj(projection)(x.ravel().tolist(), y.ravel().tolist(), inverse=True)
    return np.reshape(latitude, x.shape), np.reshape(longitude, x.shape)


def to_wgs84(sheet: Sheet, crs: "CRS", x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Longitude and latitude, from coordinates in the unit of `crs`."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        transformer = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except ProjError:
        raise sheet.error(
            f"{quoted(crs.name)} cannot be converted to WGS 84. Set another crs."
        ) from None
    longitude, latitude = transformer.transform(x.tolist(), y.tolist())
    return np.array(longitude), np.array(latitude)
