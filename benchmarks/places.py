"""What layouts cost: area with sectors and correlated shadowing, and moving users' geometry."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from measure import Row, at_most, fastest, for_scale

from twotier.channels.core.keyed import drop_key
from twotier.channels.geometry import cell_count
from twotier.des.deployment.link_table import deploy
from twotier.experiments import preset, run


def places(_: Path) -> Iterator[Row]:
    urban = preset("3gpp-uma").replace({"run.drops": 1, "run.slots": 100})
    correlated = urban.replace({"channel.shadowing_distance_m": 50})
    jobs = [partial(run, correlated.replace({"layout.rings": rings})) for rings in (2, 8)]
    small, large = fastest(*jobs, rounds=3)
    yield at_most(
        "Sectors and correlated shadowing: time for a cell at 217 over 19",
        large / cell_count(8) / (small / cell_count(2)),
        1.5,
        f"{small:.2f} s and {large:.2f} s",
    )
    set_up = partial(deploy, urban, drop_key(0, 0), None, moving=True)
    network = set_up()

    def step() -> None:
        network.move(np.arange(len(network.station)), network.layout.users.position + 1)
        network.candidates()

    moved, placed = fastest(step, set_up)
    detail = f"{1e3 * moved:.1f} ms for 570 users and 57 sectors"
    yield for_scale("Moving every user, over setting up the drop", moved / placed, detail)


if __name__ == "__main__":
    for row in places(Path()):
        print(row)
