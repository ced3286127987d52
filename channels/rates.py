"""From SIR to rate: adaptive M-QAM, Shannon's formula with a gap, or a table such as LTE's."""

import math
from collections.abc import Mapping
from itertools import pairwise
from numbers import Real
from typing import Any, Literal, NamedTuple, Self, cast, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, ValidationError, field_validator, model_validator

from .core.compiled import inlined
from .core.errors import suggest
from .core.lanes import Lanes, floats, minimum, where_at_least
from .core.polynomials import log
from .core.validation import Table, first_fault, refusal

ModelName = Literal["mqam", "shannon", "lte-cqi"]

_LOG2_E = 1 / math.log(2)
_LONGEST_TABLE = 256
_LTE_CQI = (
    (-6.7, -4.7, -2.3, 0.2, 2.4, 4.3, 5.9, 8.1, 10.3, 11.7, 14.1, 16.3, 18.7, 21.0, 22.7),
    (0.1523, 0.2344, 0.3770, 0.6016, 0.8770, 1.1758, 1.4766, 1.9141, 2.4063, 2.7305, 3.3223,
     3.9023, 4.5234, 5.1152, 5.5547),
)  # fmt: skip
"""SINRs in dB commonly used for 10% block errors, and the rates of TS 36.213, table 7.2.3-1."""


class RateModel(NamedTuple):
    """`thresholds` are the linear Γ_l. Under Shannon's formula the first is the gap G."""

    shannon: bool
    thresholds: NDArray[np.float32]
    rates: NDArray[np.float32]
    """The rate from each threshold on, in b/s/Hz. The last is also Shannon's cap."""


class RateTable(Table):
    """The rate `rates_bps_hz[l]` holds from an SINR of `thresholds_db[l]` up to the next."""

    model_config = ConfigDict(defer_build=True)

    thresholds_db: tuple[float, ...]
    rates_bps_hz: tuple[float, ...]

    @field_validator("thresholds_db", "rates_bps_hz", mode="before")
    @classmethod
    def _is_a_list_of_numbers(cls, given: Any) -> Any:
        values = given.tolist() if hasattr(given, "tolist") else given
        if not isinstance(values, list | tuple | range) or not 1 <= len(values) <= _LONGEST_TABLE:
            raise ValueError(f"must be a list of 1 to {_LONGEST_TABLE} numbers, as in [0.5, 2]")
        for value in values:
            if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
                raise ValueError(f"must hold only finite numbers, and {value!r} is none")
        for before, after in pairwise(values):
            if after <= before:
                raise ValueError(f"must rise strictly, but {after} follows {before}")
        return values

    @model_validator(mode="after")
    def _is_in_range(self) -> Self:
        thresholds, rates = list(self.thresholds_db), list(self.rates_bps_hz)
        if len(rates) != len(thresholds):
            reason = f"needs one rate for each of the {len(thresholds)} thresholds_db"
            raise refusal("rates_bps_hz", rates, f"{reason}, and has {len(rates)}")
        if thresholds[0] < -100 or thresholds[-1] > 250:
            raise refusal("thresholds_db", thresholds, "must be ≥ -100 and ≤ 250, in dB")
        if rates[0] <= 0 or rates[-1] > 1000:
            reason = "must be > 0 and ≤ 1,000, in b/s/Hz. Below the first threshold the rate is 0"
            raise refusal("rates_bps_hz", rates, reason)
        return self


def read_model(given: Any) -> ModelName | RateTable:
    """A model's name, or a table made from its keys. It raises as a validator does."""
    if isinstance(given, Mapping):
        try:
            return RateTable.model_validate(given)
        except ValidationError as error:
            raise refusal(*first_fault(RateTable, error)) from None
    names = get_args(ModelName)
    if isinstance(given, RateTable) or (isinstance(given, str) and given in names):
        return cast(ModelName | RateTable, given)
    raise ValueError(
        f"unknown. {suggest(str(given), names)}, or a table, as in "
        "{ thresholds_db = [0, 10], rates_bps_hz = [1, 3] }"
    )


def uses_gap(model: ModelName | RateTable) -> bool:
    """Whether the gap G and the number of levels L apply to a model."""
    return model in ("mqam", "shannon")


def steps(
    model: ModelName | RateTable, gap_db: float = 0, levels: int = 1
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The linear thresholds Γ_l, and the rate from each on. Without a table, Γ_l = G(2^l − 1)."""
    if uses_gap(model):
        rates = np.arange(1.0, levels + 1)
        return 10 ** (gap_db / 10) * (2**rates - 1), rates
    table = (model.thresholds_db, model.rates_bps_hz) if isinstance(model, RateTable) else _LTE_CQI
    return 10 ** (np.array(table[0]) / 10), np.array(table[1])


def rate_model(model: ModelName | RateTable, gap_db: float = 0, levels: int = 1) -> RateModel:
    """A model as kernels take it."""
    thresholds, rates = steps(model, gap_db, levels)
    return RateModel(model == "shannon", thresholds.astype(np.float32), rates.astype(np.float32))


@inlined
def rate(model: RateModel, sir: Lanes) -> Lanes:
    """b/s/Hz: that of the highest threshold reached, or log2(1 + SIR / G) up to L."""
    thresholds = model.thresholds
    if model.shannon:
        return minimum(log(1.0 + minimum(sir, 1e30) / thresholds[0]) * _LOG2_E, len(thresholds))
    level = floats(0.0)
    for index in range(len(thresholds)):
        level = where_at_least(sir, thresholds[index], model.rates[index], level)
    return level
