"""Single-source capacitated location: p-median, facility and concentrator location."""

from problems._shared.distances import Distances, cost_matrix
from problems.location.generator import generate, generate_p_median
from problems.location.instance import Location
from problems.location.p_median import PMedian
from problems.location.regions import Region

__all__ = [
    "Distances",
    "Location",
    "PMedian",
    "Region",
    "cost_matrix",
    "generate",
    "generate_p_median",
]
