import numpy as np
import pytest

from twotier.experiments import run


@pytest.fixture(scope="session")
def assert_roads_agree():
    """Runs a short drop with and without fast-forwarding, and compares the users' figures.

    Rounding to 32 bits can move an SINR across a rate's threshold, which a user may meet once.
    """

    def check(scenario, *columns):
        short = scenario.replace({"run.drops": 1, "run.slots": 8, "record.users": True})
        fast, plain = (run(short.replace({"run.fast_forward": way})).users for way in (True, False))
        for column in columns:
            assert fast[column].sum() > 0
            assert np.isclose(fast[column], plain[column], rtol=1e-5).mean() >= 0.98
            assert plain[column].sum() == pytest.approx(fast[column].sum(), rel=1e-3)

    return check
