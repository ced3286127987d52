"""Coordinate reference systems. PROJ opens the paths that a definition names, so one that comes
from a file must be made of forms that are known to name none."""

import json
import re
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from ...channels.core.errors import InputError
from .sheet import Sheet, quoted

if TYPE_CHECKING:
    from pyproj import CRS

_PARAMETER = re.compile(
    r"(?<!\w)(?:init=(?:epsg|esri):\d+|nadgrids=@null|(?:proj|datum|ellps|v?units|v?to_meter|zone"
    r"|towgs84|pm|axis|type|k|k_0|[xyh]_0|(?:lat|lon)_(?:\d|ts|wrap)|lonc|alpha|gamma|azi|r_a|rf|es"
    r"|[abefhr]|south|no_defs|wktext|over|no_uoff)=[\w.,+-]+)(?![^\s\"])",
    re.IGNORECASE,
)
_WKT_KEYWORD = re.compile(
    r"(?:base)?(?:geo[cdg]|proj|vert|eng)cr?s|(?:compd_|vert_|local_)?cs|(?:compound|bound|source"
    r"|target)crs|(?:[ve]|vert_|local_)?datum|ensemble(?:accuracy)?|member|spheroid|ellipsoid|primem"
    r"|(?:angle|length|scale)?unit|projection|conversion|method|parameter|axis|order|meridian|id|uri"
    r"|authority|towgs84|abridgedtransformation|dynamic|frameepoch|anchor(?:epoch)?|usage|scope|area"
    r"|bbox|remark|version|citation",
    re.IGNORECASE,
)
_FREE_METHOD = re.compile(r'"PROJ(?! CRS string:)[ -]', re.IGNORECASE)
_ESRI_CODES = range(32_768, 900_000)


def declared_crs(member: Any) -> str | None:
    """The `crs` that GeoJSON had before RFC 7946, or what ArcGIS has in its place."""
    match member:
        case {"crs": {"properties": {"name": name}}} | {"crs": str(name)}:
            return str(name)
        case {"crs": {"properties": {"code": code}}}:
            return f"EPSG:{code}"
        case {"spatialReference": {"latestWkid": code} | {"wkid": code}} if code:
            is_esri = str(code).isdecimal() and int(code) in _ESRI_CODES
            return f"{'ESRI' if is_esri else 'EPSG'}:{code}"
        case {"spatialReference": {"wkt": str(name)} | {"wkt2": str(name)}}:
            return name
        case {"crs": dict(other)} if other:
            return json.dumps(other)
    return None


def self_contained(path: str, definition: str) -> str:
    """A code, a name, PROJ parameters, WKT or PROJJSON, if all its parts are known ones."""
    if "{" in definition:
        with suppress(ValueError, AttributeError, RecursionError):
            parts = json.loads(definition)
            definition = json.dumps(parts, ensure_ascii=False)
            if parts.keys() & {"proj", "init"}:
                pairs = (
                    f"+{k}={v}".removesuffix("=True") for k, v in parts.items() if v is not False
                )
                definition = " ".join(pairs).replace(", ", ",").replace("[", "").replace("]", "")
    rest = _PARAMETER.sub("", definition).replace('EXTENSION["PROJ4",', "REMARK[")
    is_known = "=" not in rest and not _FREE_METHOD.search(rest)
    if rest.startswith("{"):  # In PROJJSON, a value that is no number is a file.
        is_known &= not re.search(r'"value": [^\d-]|"geoid_model', rest)
    else:
        bare = re.sub(r'"[^"]*"', "", rest)
        is_known &= re.fullmatch(r"[\w\s:./,()\[\]+&'-]*", bare) is not None
        keywords = re.findall(r"(\w+)\s*[\[(]", bare) if bare != rest else []
        is_known &= all(map(_WKT_KEYWORD.fullmatch, keywords))
    if not is_known:
        raise InputError(
            f"{path}: its coordinate reference system has a part that is not known here, and may "
            'name another file, which is not opened. Use a code such as crs = "EPSG:27700".'
        )
    return definition


def known_crs(sheet: Sheet, stated: str | None) -> "CRS | None":
    """The system that the user states, or else the one that the file declares."""
    if not (name := stated or (sheet.crs and self_contained(sheet.path, sheet.crs))):
        return None
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    with suppress(CRSError, UnicodeError):
        if (crs := CRS(name)).is_projected or crs.is_geographic:
            return crs
    raise sheet.error(
        f"{quoted(name)} is not a known coordinate reference system for a map. "
        'Set crs to a code such as "EPSG:27700".'
    )
