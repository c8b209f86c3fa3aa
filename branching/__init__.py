"""Branching rules."""
