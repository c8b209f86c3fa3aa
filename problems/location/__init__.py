"""Single-source capacitated location: p-median, facility and concentrator location."""

from problems.location.distances import cost_matrix
from problems.location.generator import generate
from problems.location.instance import Location, PMedian
from problems.location.regions import Region

__all__ = ["Location", "PMedian", "Region", "cost_matrix", "generate"]
