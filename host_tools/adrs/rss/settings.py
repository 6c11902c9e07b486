"""What validation chose for one map."""

from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator

from adrs.rss.arrays import Floats
from adrs.rss.evidence import USUAL_WEIGHTS
from adrs.rss.reports import MAX_HEARD

CONFIDENCE = 0.9  # that a radius holds the truth
LEAST_KNOWN = 2  # transmitters that a report needs

Positive = Annotated[float, Field(gt=0, le=1e6)]


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Weighing(Stored):
    weights: dict[str, Annotated[float, Field(ge=0, le=100)]] = USUAL_WEIGHTS
    radius_scale: Positive = 2  # cautious, until validation has measured it

    @field_validator("weights")
    @classmethod
    def _has_every_kind(cls, weights: dict[str, float]) -> dict[str, float]:
        if list(weights) != list(USUAL_WEIGHTS):
            raise ValueError("names other kinds of evidence")
        return weights

    @property
    def vector(self) -> Floats:
        return np.array(list(self.weights.values()), np.float32)


class Cut(Stored):
    """How held-out reports did with only so many of their strongest transmitters."""

    count: Annotated[int, Field(ge=LEAST_KNOWN, le=MAX_HEARD)] = LEAST_KNOWN
    widening: Positive = 1  # of the radius
    misfit: Positive = 1.5  # one report in twenty had more


class Validation(Stored):
    reports: int
    by_trips: bool
    median_m: float
    p90_m: float


class Settings(Stored):
    whole: Weighing = Weighing()
    # A survey's scanner may list every transmitter, and a handset only its strongest few.
    short: Weighing = Weighing()
    short_below: int = 0
    speed_m_s: Positive = 1.5
    memory_s: Positive = 10
    followed_scale: Positive = 1.2
    cuts: Annotated[list[Cut], Field(min_length=1)] = [Cut()]
    validation: Validation | None = None

    def weighing(self, heard: int) -> Weighing:
        return self.short if heard < self.short_below else self.whole

    def radius_scale(self, heard: int) -> float:
        widening = self._between(heard, [cut.widening for cut in self.cuts])
        return self.weighing(heard).radius_scale * widening

    def high_misfit(self, heard: int) -> float:
        return self._between(heard, [cut.misfit for cut in self.cuts])

    def _between(self, heard: int, values: list[float]) -> float:
        return float(np.interp(heard, [cut.count for cut in self.cuts], values))
