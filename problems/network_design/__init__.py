"""Capacitated multicommodity fixed-charge network design."""

from problems.network_design.generator import generate
from problems.network_design.instance import NetworkDesign

__all__ = ["NetworkDesign", "generate"]
