"""Ordinary LPs and MIPs in SCIP, as the engine, Benders and the `compact` method need them."""
