"""The usual spellings of column names, and the units in them."""

import re
import unicodedata
from typing import NamedTuple

_OWNER = (
    "(?:site|station|cell|antenna|ant|tower|mast|bs|bts|enb|enodeb|gnb|tx|user|ue|gps|geo|wgs84"
    "|pos|position|location|point|coord|coordinate|coordonnee|decimal|dec|utm|grid)*"
)
_DEGREES = "in|deg|degrees?|grad|decimal|dec|dd|dms|wgs|wgs84|gps|etrs89|nad83|epsg4326"
_LENGTH = "(?:in|en)?(?P<unit>m|metres?|meters?|km|(?:us)?(?:ft|feet|foot)(?:us)?)?"
_POWER = "(?:in|en)?(?P<unit>dbm|dbw|w|watts?|mw|kw)?"
_POWER_WORD = "power|pwr|puissance|leistung|potencia|potenza|vermogen|мощность|功率"
_HEIGHT_WORD = "height|hgt|hauteur|hoe?he|altura|altezza|hoogte|wysokosc|высота|高度|挂高"
_GROUND = "(?<!above)ground|terrain|sea|am?sl"
_AXIS = f"(?:coord|coordinate|koordinate|pos|position|utm)?{_LENGTH}"
_LAT = "(?:lat|latitude|latitud|latitudine|breite|breitengrad|breedtegraad|широта|纬度|緯度)"
_LON = (
    "(?:lon|long|lng|longitude|longitud|longitudine|lae?nge|lae?ngengrad|lengtegraad"
    "|долгота|经度|經度|経度)"
)
_HEIGHT = "(?:height|hgt|ht|h?agl|hauteur|(?:antennen)?hoe?he|altura|altezza|hoogte)"
_ABOVE_GROUND = "(?:agl|aboveground(?:level)?|antenna|antenne)?"
_LAT_LON = f"{_LAT}(?:and)?{_LON}|geopoint(?:2d)?"
_LON_LAT = f"{_LON}(?:and)?{_LAT}"
_PLACE = "coords?|coordinates?|coordonnees|coordenadas|koordinaten|position|location|point|gps"
_AZIMUTH = "(?:a[zc]imuth?[eos]?|azymuty?|azim?|az|азимут|方位角|方向角)"
_BEARING = "(?:bearing|orientation|orientacion|orientacao|(?:haupt)?strahlrichtung|direction)"
_TILT = "(?:(?:down)?tilt|inclinaison|inclinacion|inclinacao|neigung|下倾角?)"
_UPTILT = "(?:uptilt|elev(?:ation)?angle|angleofelevation|angulo(?:de)?elevac(?:ao|ion))"
_ELECTRICAL = "(?:e|el|elec|electric|electrical|electrique|electrico|eletrico|电|电子)"
_MECHANICAL = "(?:m|mec|mech|mechanic|mechanical|mecanique|mecanico|机械)"
_SUMO = "(?:vehicle|person)"
_ANGLE = "(?:angle|angulo|antenna|antenne|antena|in|deg|degrees?|grad|true)*"

# For each role, spellings from the most to the least certain.
_SPELLINGS = {
    "latitude": ["latitude", f"{_OWNER}y?{_LAT}(?:{_DEGREES}|n|north|y)*"],
    "longitude": ["longitude", f"{_OWNER}x?{_LON}(?:{_DEGREES}|e|east|x)*"],
    "x": ["x(?P<unit>m)", f"{_OWNER}(?:x|eastings?|east|rechtswert){_AXIS}", f"{_SUMO}x"],
    "y": ["y(?P<unit>m)", f"{_OWNER}(?:y|northings?|north|hochwert){_AXIS}", f"{_SUMO}y"],
    "position": [
        f"(?:{_PLACE}|geo|site)*(?:{_LAT_LON}|{_LON_LAT})(?:{_DEGREES})*",
        "wkt|wktgeom|(?:the)?geom|geometry|geoshape",
        f"(?:gps|geo|site)?(?:{_PLACE})(?:{_DEGREES})*",
    ],
    "power": [
        "power(?P<unit>dbm)",
        f"{_OWNER}(?:transmit|transmitter|transmission|output|total|rf)?"
        f"(?:power|pwr|ptx|p(?=db)|puissance|(?:sende)?leistung|potencia|potenza){_POWER}",
        f"{_OWNER}eirp{_POWER}",
        "(?:puissance|potencia|potenza)(?:de|del|do|di|d)?(?:tra[ns]+mis+[a-z]+?|emission|emetteur)"
        "(?:in|en|em)?(?P<unit>dbm|dbw|watts?|mw|kw|w)",
    ],
    "height": [
        "height(?P<unit>m)",
        f"(?:antenna|ant|tx){_HEIGHT}{_ABOVE_GROUND}{_LENGTH}(?:agl)?",
        f"{_OWNER}(?:{_HEIGHT}{_ABOVE_GROUND}|[hz](?=m$)){_LENGTH}(?:agl)?",
        f"{_HEIGHT}(?:de|da|dela|del|dell)?antenn?[ae]{_LENGTH}",
    ],
    "azimuth": [f"{_OWNER}(?:sector)?{name}{_ANGLE}" for name in (_AZIMUTH, _BEARING)],
    "tilt": [f"{_OWNER}(?:total)?{name}(?:total)?{_ANGLE}" for name in (_TILT, _UPTILT)],
    **{
        f"{word} tilt": [f"{_OWNER}(?:{kind}{_TILT}|{_TILT}{kind}){_ANGLE}"]
        for word, kind in (("electrical", _ELECTRICAL), ("mechanical", _MECHANICAL))
    },
    "user": [
        "user",
        "(?:user|ue|node|vehicle|veh|device|mobile|track|person)(?:id|no|number|index)?",
        "id",
        "(?:traj|trajectory|trip|taxi|cab|car|bus|agent|object|ped|pedestrian)(?:id|no)?|[uv]id",
    ],
    "time": [
        "time(?P<unit>s)",
        "(?:(?:sim|elapsed)?time(?:stamp)?|t)(?:in)?(?P<unit>s|secs?|seconds?|ms|min|minutes|h|hours)?",
        "(?P<unit>seconds)",
        "(?:base|gps|utc|local)?(?:date)?time(?:stamp)?(?:utc)?|duration|elapsed|timedelta",
        "date",
    ],
    "user_class": ["userclass"],
    "tier": [
        "tier",
        "(?:cell|site|station|bs|user)tier|cell(?:type|class|size)",
        f"{_OWNER}(?:type|typ|tipo|class|category|kind|layer)",
    ],
}
UNCERTAIN_TIER = 2
"""The rank of names such as "Type", which often hold something else."""
VAGUE_USER = 2
"""The rank of "id", which often counts the rows."""

_RADIATED = "ei?rp(?:db|k?w|$)|^ei?rp|^p?ire(?:db|k?w|$)"
_RELATED = {
    "power": [_POWER_WORD, f"{_RADIATED}|watts?$|^(?:p|tx)(?:db|k?w$)"],
    "height": [
        f"^(?!.*(?:{_GROUND})).*(?:{_HEIGHT_WORD}|agl|(?:ant|tower|struct|mast).*ht)",
        _HEIGHT_WORD,
        "^alt$|altitud|^z$",
        "(?<!angleof)elevation(?!angle)|^elev(?!(?:ation)?angle)",
    ],
    "azimuth": [
        f"a[zc][iy]mut|^{_AZIMUTH}\\d*$|方[位向]角",
        f"{_BEARING}|heading|boresight|^(?:azm|dir)\\d*$",
    ],
    "tilt": [_TILT, _UPTILT, "^(?:[em]dt|ret)\\d*$"],
}
"""Parts of names that look like a role, from the likeliest."""
_UNITS = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), "m"),
    **dict.fromkeys(("'", "ft", "feet", "foot", "usft", "ftus", "usfeet", "usfoot"), "ft"),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("min", "minutes"), "min"),
    **dict.fromkeys(("h", "hours"), "h"),
    **dict.fromkeys(("w", "watt", "watts"), "W"),
    **{unit.lower(): unit for unit in ("km", "ms", "dBm", "dBW", "mW", "kW")},
}
_TIME_UNITS = ("s", "ms", "min", "h")
_OTHER_ANGLES = "rad|radians?|gon"
_OTHER_LENGTHS = "[cdm]m|yds?|yards?|mi|miles"


class Spelling(NamedTuple):
    rank: int
    """Lower is more certain."""
    unit: str | None


def words(text: str) -> list[str]:
    """The words of `text`, with no case, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    if not letters.isascii():
        letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", letters)


def plain(text: str) -> str:
    return "".join(words(text))


def spelling(plain_name: str, role: str) -> Spelling | None:
    """How a name spells `role`, if it does."""
    for rank, pattern in enumerate(_SPELLINGS[role]):
        if match := re.fullmatch(pattern, plain_name):
            return Spelling(rank, unit_called(match.groupdict().get("unit") or ""))
    return None


def likeness(name: str, role: str) -> int | None:
    """How far a name is from `role`, from 0, if a reader might expect it to be taken for that."""
    if spelling(plain(name), role):
        return 0
    return next(
        (i for i, part in enumerate(_RELATED[role], 1) if re.search(part, plain(name))), None
    )


def points_up(name: str) -> bool:
    """Whether a column of tilts counts upwards, as an angle of elevation does."""
    return re.search(_UPTILT, plain(name)) is not None


def is_radiated(name: str) -> bool:
    """Whether a column of powers has the antenna's gain in them, as EIRP does."""
    return re.search(_RADIATED, plain(name)) is not None


def other_unit_in(name: str, is_angle: bool) -> str | None:
    """The unit that a name ends in, if that is not converted. In an angle, "mm" is minutes."""
    units = _OTHER_ANGLES if is_angle else _OTHER_LENGTHS
    return next((word for word in words(name)[1:][-1:] if re.fullmatch(units, word)), None)


def unit_called(word: str) -> str | None:
    return _UNITS.get(word.lower())


def unit_in(name: str, role: str) -> str | None:
    """The unit that a column's name gives, whether or not the name is a usual one."""
    if usual := spelling(plain(name), role):
        return usual.unit
    ending = re.findall("(?:dbm|dbw|watts?|feet|metres|meters)$", plain(name))
    units = filter(None, map(unit_called, ending + words(name)[:0:-1]))
    return next((unit for unit in units if (unit in _TIME_UNITS) == (role == "time")), None)


def order_in(name: str) -> str | None:
    """The order that the name of a column with both coordinates gives."""
    if re.search(_LAT_LON, plain(name)):
        return "lat-lon"
    return "lon-lat" if re.search(_LON_LAT, plain(name)) else None
