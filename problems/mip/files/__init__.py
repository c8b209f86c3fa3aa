"""Readers of the files that other solvers write: LP, MPS and GCG's decompositions.

SCIP's own readers skip or cut short what they do not understand, and crash on some damaged files.
These take every word into the model, or name its line in a note or an error.
"""
