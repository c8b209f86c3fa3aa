"""Vehicle routing with capacities, time windows and a limited fleet."""

from problems.routing.generator import generate
from problems.routing.instance import Routing

__all__ = ["Routing", "generate"]
