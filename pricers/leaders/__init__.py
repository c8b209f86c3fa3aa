"""Kernels for bins that are named after a leading item (Ceselli, 2005, chapters 2 to 4).

Items are in *leader order*: a bin's leader is its first item, and its followers come later.

- Levels of a strip: order by falling height. The leader takes its share of the capacity.
- Open-end bins: order by falling time. The leader takes one unit, whatever its weight.
"""
