"""Hybrid access: a femtocell admits guests, and its scheduler gives them less than its owners."""

import sys

import matplotlib.pyplot as plt

from twotier.agents import MetricScheduler, register
from twotier.experiments import Metric, Scenario, run, sweep


@register("hybrid")
class Hybrid(MetricScheduler):
    """Proportional fair, in which a guest gets `guest_weight` times the time of an owner."""

    guest_weight: float = 0.25
    reads = ("rate", "average", "is_owner")

    def metric(self, user):
        return (1.0 if user.is_owner else self.guest_weight) * user.rate / user.average


class OwnersAndOthers(Metric):
    """Owners are the users indoors. Those outdoors are guests, or stay with a macrocell."""

    def measure(self, drop):
        users = drop.tables()["users"]
        bps, indoors = users["throughput_bps"], users["indoors"]
        return {"owner_bps": bps[indoors].mean(), "outdoor_bps": bps[~indoors].mean()}


quick = "--quick" in sys.argv
out = "results/hybrid_access" + "/quick" * quick
scenario = Scenario(
    run={"drops": 2 if quick else 60, "warmup_slots": "auto", "metrics": [OwnersAndOthers]},
    spectrum={"mode": "shared", "subchannels": 12, "subchannel_hz": 180e3},
    layout={"rings": 1},
    macro={"users": 40, "scheduler": {"name": "pf", "window": 100}},
    femto={"per_cell": 20, "admission": "open", "access": "full", "wall_loss_db": 10}
    | {"scheduler": {"name": "hybrid", "window": 100}},
    channel={"coherence_slots": 5},
)
weights = [0.1, 1] if quick else [0.03, 0.1, 0.25, 0.5, 1]
result = sweep(scenario, {"femto.scheduler.guest_weight": weights}, out=out)
closed = run(scenario.replace({"femto.admission": "closed"}))

figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
for found, names, label in ((result, weights, "hybrid"), (closed, ["closed"], "closed (CSG)")):
    owners, others = (
        found.summary_of([metric])[["mean", "ci95"]].to_numpy() / 1e6
        for metric in ("owner_bps", "outdoor_bps")
    )
    ax.errorbar(others[:, 0], owners[:, 0], owners[:, 1], others[:, 1], "o-", label=label)
    for name, owner, other in zip(names, owners, others, strict=True):
        print(
            "{}: owners {:.2f} ± {:.2f}, outdoors {:.2f} ± {:.2f} Mb/s".format(name, *owner, *other)
        )
        ax.annotate(name, (other[0], owner[0]), (5, 5), textcoords="offset points")
ax.set(xlabel="Throughput of a user outdoors (Mb/s)", ylabel="Throughput of an owner (Mb/s)")
ax.legend(title="Numbers are a guest's weight")
figure.savefig(f"{out}/hybrid_access.png", dpi=90)
