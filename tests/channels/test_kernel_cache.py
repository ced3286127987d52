import numpy as np
import pytest
from numba import njit
from numba.core import config

from twotier.channels.core.compiled import bind, inlined, kernel


def double(x):
    return 2 * x


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-900] + bytes(9) + b[-891:]])
def test_a_damaged_file_is_compiled_again_and_mended(damage, tmp_path, monkeypatch):
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))

    def loaded():
        fresh = kernel(bind(double))
        assert fresh(2) == 4
        return bool(fresh.stats.cache_hits)

    assert [loaded(), loaded()] == [False, True]
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [loaded(), loaded()] == [False, True]


def test_each_processor_has_a_file_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))
    files = kernel(bind(double))._cache._cache_file
    for processor in ("old", "new"):
        files.save(("signature", processor), processor)
    assert [files.load(("signature", p)) for p in ("old", "new", "other")] == ["old", "new", None]
    assert len(list(tmp_path.rglob("*.nbc"))) == 2


def test_a_users_numba_helper_does_not_bring_an_old_global_into_a_kernel(tmp_path, monkeypatch):
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))
    names = {"__name__": "mine", "njit": njit}
    source = "@njit\ndef scaled(x):\n    return SIGN * x\ndef metric(x):\n    return scaled(x)"
    exec(compile(source, __file__, "exec"), names)
    for names["SIGN"] in (1, -1):
        assert kernel(bind(names["metric"]))(2) == 2 * names["SIGN"]


WEIGHTS = np.ones(2)


def weight(number):
    return WEIGHTS[number]


def test_an_index_beyond_a_users_array_raises(tmp_path, monkeypatch):
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))
    caller = kernel(bind(lambda number: weight(number), weight=inlined(bind(weight))))
    assert caller(1) == 1
    with pytest.raises(IndexError):
        caller(2)
