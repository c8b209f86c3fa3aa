"""Kernels that pack items in leader order (see `pricers.leaders`) into levels or open-end bins."""
