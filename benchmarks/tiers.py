"""What further tiers and classes of users cost, over the same stations as one tier."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import Row, at_most, fastest, for_scale
from workloads import SLOTS, STATIONS, dense_scenario, summary


def tiers(folder: Path) -> Iterator[Row]:
    """The dense workload's stations keep their power and scheduler, so the job is the same."""
    plain = dense_scenario(folder)
    like_macro = {"power_dbm": plain.macro.power_dbm, "scheduler": "pf"}
    common = {
        "spectrum.mode": "shared",
        "user_classes": {"gold": {"share": 0.3, "weight": 2}, "basic": {"share": 0.7}},
        "small_cells.pico": like_macro,
    }

    def stations(*names: str) -> Path:
        table = pd.DataFrame(STATIONS, columns=["x_m", "y_m"])
        path = folder / f"{'-'.join(names)}.csv"
        table.assign(tier=np.resize(names, len(table))).to_csv(path, index=False)
        return path

    outdoors = {
        "layout.stations": stations("macro", "micro", "pico"),
        "small_cells.micro": like_macro,
    }
    homes = {
        "layout.stations": stations("macro", "femto", "pico"),
        "femto": like_macro | {"access": "full", "access_share": 1, "pathloss_exponent": 4},
    }
    changes = [{}, common | outdoors, common | homes]
    usual, ours, with_femto = fastest(*(partial(summary, plain, values) for values in changes))
    detail = f"{SLOTS / ours:.0f} slots/s against {SLOTS / usual:.0f}"
    yield at_most("Three tiers and two classes: time over one tier", ours / usual, 1.15, detail)
    yield for_scale("With femtocells, which have faded links of their own", with_femto / usual)
