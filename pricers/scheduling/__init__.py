"""Kernels of multi-mode project scheduling."""
