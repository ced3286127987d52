"""What antenna ports and steered beams at the femtocells do to the best F-ALOHA share."""

import sys

import matplotlib.pyplot as plt

from twotier.experiments import Scenario, sweep

quick = "--quick" in sys.argv
out = "results/beams_and_share" + "/quick" * quick
scenario = Scenario(
    run={"drops": 2 if quick else 4, "slots": 10 if quick else 50},
    spectrum={"macro_share": 0},
    layout={"rings": 0 if quick else 1, "users_in": "all"},
    macro={"users": 0},
    femto={"per_cell": 10 if quick else 100},
    channel={"coherence_slots": 1},
)
antennas = {
    "One antenna, as in the paper": {},
    "2 ports": {"femto.antenna_ports": 2},
    "4 ports": {"femto.antenna_ports": 4},
    "A beam of 60°": {"femto.antenna": {"name": "flat-top", "beamwidth_deg": 60}},
    "A beam of 30°": {"femto.antenna": {"name": "flat-top", "beamwidth_deg": 30}},
}
shares = [0.1, 1] if quick else [0.08, 0.14, 0.2, 0.3, 0.46, 0.7, 1]

figure, ax = plt.subplots(figsize=(8.4, 3.8), layout="constrained")
for number, (label, keys) in enumerate(antennas.items()):
    result = sweep(scenario.replace(keys), {"femto.access_share": shares}, out=f"{out}/{number}")
    mean, ci95 = result.summary_of(["femto_user_bps"])[["mean", "ci95"]].to_numpy().T / 1e3
    best = mean.argmax()
    print(f"{label}: the best share is {shares[best]}, {mean[best]:.0f} ± {ci95[best]:.0f} kb/s")
    ax.errorbar(shares, mean, ci95, marker=".", color=f"C{number}", label=label)
    ax.plot(shares[best], mean[best], "*", color=f"C{number}", markersize=13)
ax.set(xlabel="F-ALOHA share ρ_f", ylabel="Femto user throughput (kb/s)", xlim=0, ylim=0)
figure.legend(title="A star marks the best share", loc="outside right upper")
figure.savefig(f"{out}/beams_and_share.png", dpi=90)
