"""Fractional power control: the cell edge against the mean, and femtocells on a shared band."""

import sys

import matplotlib.pyplot as plt

from twotier.experiments import Scenario, run, sweep

quick = "--quick" in sys.argv
out = "results/uplink_power_control" + "/quick" * quick
scenario = Scenario(
    run={"drops": 2 if quick else 30, "slots": 40 if quick else 300, "slot_s": 0.001},
    spectrum={"duplex": "uplink", "subchannels": 16, "subchannel_hz": 180e3},
    layout={"rings": 1, "association": "strongest", "users_per_cell": 40},
    macro={"pathloss_exponent": 3.5},
    femto={"per_cell": 10, "wall_loss_db": 10, "access": "full"},
    rates={"model": "shannon"},
    channel={"noise_figure_db": 5, "coherence_slots": 5},
)

# Whatever the compensation, a user with its tier's median loss sends the same on a subchannel.
median_loss_db = run(scenario).users.groupby("tier")["coupling_loss_db"].median()
median_dbm = {"macro": 5, "femto": -10}
compensations = [0, 1] if quick else [0, 0.2, 0.4, 0.6, 0.8, 1]
found = {}
for compensation in compensations:
    keys = {}
    for tier, loss_db in median_loss_db.items():
        target_dbm = round(median_dbm[tier] - compensation * loss_db, 1)
        keys[f"{tier}.uplink"] = {"compensation": compensation, "target_dbm": target_dbm}
    modes = {"spectrum.mode": ["split", "shared"]}
    result = sweep(scenario.replace(keys), modes, out=f"{out}/{compensation}")
    found[compensation] = result.summary.set_index(["spectrum.mode", "metric"])

figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
for tier, ax in zip(median_dbm, axes, strict=True):
    for mode in ("split", "shared"):
        mean, edge = (
            [rows.loc[(mode, metric), ["mean", "ci95"]] / 1e3 for rows in found.values()]
            for metric in (f"{tier}_uplink_user_bps", f"{tier}_uplink_user_p5_bps")
        )
        (x, x_ci95), (y, y_ci95) = zip(*mean, strict=True), zip(*edge, strict=True)
        ax.errorbar(x, y, y_ci95, x_ci95, "o-", label=f"{mode} spectrum", elinewidth=0.7)
        for row in zip(compensations, x, x_ci95, y, y_ci95, strict=True):
            print(tier, mode, "{}: mean {:.0f} ± {:.0f}, edge {:.1f} ± {:.1f} kb/s".format(*row))
        for end in (0, -1):
            label = f"ε = {compensations[end]}"
            ax.annotate(
                label, (x[end], y[end]), (-32 if end else 5, -12), textcoords="offset points"
            )
    ax.set(title=f"Users of {tier}cells", xlabel="Mean uplink throughput (kb/s)")
    ax.margins(0.2)
    ax.set_ylim(0)
axes[0].set_ylabel("Cell edge: 5th percentile (kb/s)")
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
figure.savefig(f"{out}/uplink_power_control.png", dpi=90)
