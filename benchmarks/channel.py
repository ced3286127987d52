"""What antenna ports, other fading laws and steered beams cost, over the dense workload."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from measure import Row, at_most, fastest
from workloads import SLOTS, dense_scenario, summary

CASES = {
    "Four antenna ports": (1.3, {"macro.antenna_ports": 4}),
    "Nakagami fading": (2, {"channel.fading": "nakagami"}),
    "Rician fading": (2, {"channel.fading": "rician"}),
    "Steered panels": (2.5, {"macro.antenna": {"name": "panel", "rows": 4, "columns": 8}}),
    "A tapped delay line": (4, {"channel.fading": "tdl", "channel.coherence_slots": None}),
}


def channel(folder: Path) -> Iterator[Row]:
    changes = [{}, *(values for _, values in CASES.values())]
    jobs = (partial(summary, dense_scenario(folder), values) for values in changes)
    usual, *others = fastest(*jobs, rounds=3)
    for (name, (target, _)), seconds in zip(CASES.items(), others, strict=True):
        detail = f"{SLOTS / seconds:.0f} slots/s against {SLOTS / usual:.0f}"
        yield at_most(f"{name}: time over the dense workload", seconds / usual, target, detail)
