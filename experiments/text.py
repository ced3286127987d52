"""The one place that turns a user's file into text."""

import codecs
import os
import re
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from ..channels.core.errors import InputError

MAX_BYTES = 100_000_000

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive. Save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"7z\xbc\xaf": "a 7z archive. Unpack it first",
    b"Rar!\x1a": "a RAR archive. Unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it first",
    b"%PDF-": "a PDF. Save its table as CSV",
    b"ARROW1\0": "an Arrow or Feather file. Save it as Parquet",
    b"\0\0\0\r\n\tOSMHeader": "OpenStreetMap's PBF. Save the nodes that you need as XML",
}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", re.IGNORECASE)
# Bytes that cp1252 lacks, three accents in a row, or a symbol inside a word.
_NOT_WESTERN = re.compile(
    rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{3}|[a-z][\x82-\x8e\x9f\xa1-\xac\xb3\xb9\xbc-\xbf][a-z]"
)
_CODE_PAGES = [
    *(f"cp{page}" for page in (*range(1250, 1258), 850, 866, 874, 932, 949, 950)),
    *("gb18030", "koi8_r", "mac_roman", "latin_1"),
]


class Decoded(NamedTuple):
    text: str
    """With no byte-order mark, and "\\n" at the end of each line."""
    encoding: str


def read_text(path: str | PathLike[str], encoding: str | None = None) -> Decoded:
    """A file's text. With no `encoding`, a legacy code page is a best guess."""
    return Decoded(*decode(path, read_bytes(path), encoding)[:2])


def decode(
    path: str | PathLike[str], data: bytes, encoding: str | None = None
) -> tuple[str, str, bool]:
    """The text in the bytes of `path`, its encoding, and whether that is only a guess."""
    if data[257:265] in (b"ustar\x0000", b"ustar  \0"):
        raise InputError(f"{path} is not a text file: it is a tar archive. Unpack it first.")
    for start, what in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{path} is not a text file: it is {what}.")
    known = encoding or _unicode_encoding(data)
    if not known and (declared := _XML_ENCODING.match(data)):
        known = str(declared[1], "ascii")
    encoding = known or _code_page(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(
            f'encoding = "{encoding}": unknown encoding. Examples: "utf-8", "utf-16", "cp1252"'
        ) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: byte {data[error.start]:#04x} is not valid in the encoding "
            f"{encoding}. Save the file as UTF-8, or name its real encoding."
        ) from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file: read as {encoding}, it holds zero bytes.")
    text = text.lstrip("\ufeff").rstrip("\x1a")  # Ctrl-Z ends files that DOS tools have joined.
    return text.replace("\r\n", "\n").replace("\r", "\n"), encoding, not known


def read_bytes(path: str | PathLike[str]) -> bytes:
    """A file's content, if it is within the limit."""
    file = Path(path)
    if os.path.isdir(file):  # noqa: PTH112, as Path.is_dir can raise.
        raise InputError(f"{path} is a folder, not a file.")
    try:
        with file.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except ValueError:
        raise InputError(f"{path!r} cannot be the name of a file.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES / 1e6:g} MB.")
    return data


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16, every other byte of digits and separators is zero.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _code_page(data: bytes) -> str:
    """The likeliest code page. A few accents fit many, and then the commonest is taken."""
    from charset_normalizer import from_bytes

    if not _NOT_WESTERN.search(data):
        return "cp1252"
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:2000])
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin_1"
