"""Puts the parts together: `solve` runs a method, and `method` is branch-and-price."""
