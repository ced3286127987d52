import pytest

from twotier.channels.core.errors import InputError
from twotier.experiments import text
from twotier.experiments.text import read_text

WESTERN = "nom;x;y\nÉglise Saint-Père;1;2\nGroßstraße, 52°;3;4\n"
RUSSIAN = "имя;x;y\nБазовая станция на улице Ленина;1;2\nЦентральный вокзал города;3;4\n"
JAPANESE = "名前,x,y\n東京駅の北口にある基地局です,1,2\n新宿のビルの屋上,3,4\n"


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        *((WESTERN, e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        (WESTERN, "utf-32"),
        (WESTERN, "cp1252"),
        (RUSSIAN, "cp1251"),
        (JAPANESE, "cp932"),
    ],
)
def test_encodings_are_detected(tmp_path, content, encoding):
    path = tmp_path / "list.csv"
    path.write_bytes(content.replace("\n", "\r\n").encode(encoding))
    assert read_text(path).text == content


def test_a_named_encoding_is_used(tmp_path):
    path = tmp_path / "list.csv"
    path.write_bytes("Plzeň".encode("cp1250"))
    assert read_text(path, "cp1250") == ("Plzeň", "cp1250")


@pytest.mark.parametrize(
    ("data", "encoding", "cause"),
    [
        (b"PK\x03\x04rest", None, "workbook"),
        (b"\x1f\x8brest", None, "gzip"),
        (b"a long enough line\0", None, "not a text file"),
        (b"x\n\xe9\n", "utf-8", "line 2: byte 0xe9"),
        (b"x", "klingon", "unknown encoding"),
        (b"x" * 101, None, "larger than the limit"),
    ],
)
def test_unusable_content_is_refused(tmp_path, monkeypatch, data, encoding, cause):
    monkeypatch.setattr(text, "MAX_BYTES", 100)
    path = tmp_path / "list.csv"
    path.write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_text(path, encoding)


def test_a_folder_or_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent.csv")
