from itertools import count

import pytest

from twotier.des.scenario.listfile import ListFile
from twotier.experiments.sites import read_list


@pytest.fixture
def list_file(tmp_path):
    """Saves text or bytes, and gives the `ListFile` with these options."""
    numbers = count()

    def save(content, **options):
        path = tmp_path / f"list{next(numbers)}.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return ListFile(path=path, **options)

    return save


@pytest.fixture
def read(list_file):
    return lambda content, **options: read_list(list_file(content, **options), "stations")
