"""What every other part of `bnp` uses: errors and tolerances."""
