"""The dense workload in Sionna SYS, for machines that have it. It is no dependency."""

import numpy as np
import torch
from baselines import GAP, LEVELS, WINDOW, mean_gains, members_of
from numpy.typing import NDArray
from sionna.sys import PFSchedulerSUMIMO


def dense(stations: NDArray, users: NDArray, subchannels: int, slots: int) -> float:
    """Sionna's proportional fair scheduler, on an SIR that is summed directly in PyTorch."""
    torch.set_num_threads(1)
    gains = mean_gains(stations, users, np.random.default_rng(0))
    each, serving = np.arange(len(users)), gains.argmax(axis=1)
    members = torch.as_tensor(members_of(serving))
    gains[each, serving] = 0
    interferers = torch.as_tensor(gains)[:, None]
    cells, most = members.shape
    scheduler = PFSchedulerSUMIMO(most, subchannels, 1, batch_size=cells, beta=1 - 1 / WINDOW)
    served, total = torch.full((cells, most), 1e-3), 0.0
    for _ in range(slots):
        fades = -torch.rand(len(users), len(stations), subchannels).clamp_(min=1e-12).log_()
        sir = fades[each, serving] / (interferers @ fades)[:, 0]
        rates = torch.log2(1 + sir / GAP).floor().clamp(max=LEVELS)
        offered = rates[members].transpose(1, 2)[:, None]
        served = (offered * scheduler(served, offered)[..., 0]).sum(dim=(1, 2))
        total += float(served.sum()) / (cells * subchannels)
    return total / slots
