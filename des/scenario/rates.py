"""The keys that turn an SINR into a rate."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ...channels.rates import ModelName, RateModel, RateTable, rate_model, read_model, uses_gap
from .fields import Settings


class Rates(Settings):
    model: Annotated[ModelName | RateTable, BeforeValidator(read_model)] = "mqam"
    gap_db: float = Field(default=3.0, ge=0, le=60)
    levels: int = Field(default=8, ge=1, le=64)

    def for_kernels(self) -> RateModel:
        """These rates as the channel service takes them."""
        return rate_model(self.model, **self._formula())

    def for_theory(self) -> dict[str, Any]:
        """These rates as keywords of the theory's throughputs."""
        return {"rate_model": self.model, **self._formula()}

    def _formula(self) -> dict[str, Any]:
        return {"gap_db": self.gap_db, "levels": self.levels} if uses_gap(self.model) else {}
