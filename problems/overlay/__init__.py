"""The membership overlay problem of peer-to-peer networks."""

from problems.overlay.generator import generate
from problems.overlay.instance import Overlay

__all__ = ["Overlay", "generate"]
