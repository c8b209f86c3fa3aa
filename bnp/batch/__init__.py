"""Solving many instances, on local processes or on any other executor."""
