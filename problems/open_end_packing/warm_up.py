"""What `bnp compile` runs. This family calls the kernels of level packing."""

from problems.level_packing.warm_up import warm_up

__all__ = ["warm_up"]
