"""Single-source capacitated location: p-median, facility and concentrator location."""

from problems._shared.distances import cost_matrix
from problems.location.generator import generate, generate_p_median
from problems.location.instance import Location
from problems.location.p_median import PMedian
from problems.location.regions import Region

__all__ = ["Location", "PMedian", "Region", "cost_matrix", "generate", "generate_p_median"]
