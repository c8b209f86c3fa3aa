"""Kernels of bin packing and cutting stock. Items come heaviest first, and none is weightless."""
