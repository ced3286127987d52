"""Dynamic against fixed TDD in indoor small cells, as the load of file transfers rises."""

import sys

import matplotlib.pyplot as plt

from twotier.experiments import preset, sweep

quick = "--quick" in sys.argv
out = "results/dynamic_tdd" + "/quick" * quick
scenario = preset("3gpp-inh").replace(
    {
        "run.drops": 2 if quick else 12,
        "run.slots": 300 if quick else 4000,
        "run.warmup_slots": 0 if quick else 1000,
        "spectrum": {"duplex": "tdd", "subchannels": 16, "subchannel_hz": 1.25e6, "macro_share": 1},
        "layout.users_per_cell": 6,
        "macro": {"sectors": 1, "antenna": "omni", "access": "as-needed"},
        "macro.scheduler": "rr",
        "macro.tdd_pattern": "DDDUU",
        "rates.model": "lte-cqi",
    }
)
loads_mbps = [1, 4] if quick else [1, 4, 8, 12, 16, 20]
found = {}
for load_mbps in loads_mbps:  # Offered to a cell. Three fifths are downlink, as in the pattern.
    files_per_s = load_mbps / scenario.layout.users_per_cell  # A file has 1 Mb.
    keys = {
        key: {"name": "poisson", "packet_bits": 1e6, "packets_per_s": share * files_per_s}
        for key, share in (("macro.traffic", 0.6), ("macro.uplink.traffic", 0.4))
    }
    agents = {"macro.agent": [None, "dynamic-tdd"]}
    found[load_mbps] = sweep(scenario.replace(keys), agents, out=f"{out}/{load_mbps}").summary

figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained", sharey=True)
metrics = {"Downlink": "macro_download_p50_bps", "Uplink": "macro_uplink_download_p50_bps"}
for (direction, metric), ax in zip(metrics.items(), axes, strict=True):
    rows = [summary[summary["metric"] == metric] for summary in found.values()]
    for number, label in enumerate(("fixed DDDUU", "dynamic-tdd")):
        mean, ci95 = ([own[name].iloc[number] / 1e6 for own in rows] for name in ("mean", "ci95"))
        ax.errorbar(loads_mbps, mean, ci95, marker="o", label=label)
        print(direction, label, *(f"{m:.1f} ± {c:.1f};" for m, c in zip(mean, ci95, strict=True)))
    ax.set(title=direction, xlabel="Load offered to a cell (Mb/s)", ylim=0)
axes[0].set_ylabel("Median rate of a file transfer (Mb/s)")
axes[1].legend()
figure.savefig(f"{out}/dynamic_tdd.png", dpi=90)
