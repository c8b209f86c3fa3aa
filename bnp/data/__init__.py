"""A `Problem`, the `Run` that solves it, and its `Result`."""
