"""Kernels for vehicle routing alone: a search for good routes, and pricing when speeds vary."""
