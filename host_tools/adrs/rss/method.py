"""How reports are to be matched. It imports nothing heavy, since the command line names it."""

from dataclasses import dataclass
from enum import StrEnum


class Method(StrEnum):
    WEIGHTED = "weighted"
    ABSOLUTE = "absolute"
    RELATIVE = "relative"
    HYBRID = "hybrid"
    KNN = "knn"


PUBLISHED = (Method.ABSOLUTE, Method.RELATIVE, Method.HYBRID)


@dataclass(frozen=True)
class Matching:
    method: Method = Method.WEIGHTED
    strongest: int = 8  # transmitters that the published methods use
    average: int = 1  # reports of a session to average in linear power
    follow: bool = True  # the weighted method carries its belief through a session
    bias_db: float = 0  # how much louder this handset reads than the survey's
