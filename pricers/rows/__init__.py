"""Pricers for blocks of several rows. Each has the arguments of a `BlockPricer`'s function."""
