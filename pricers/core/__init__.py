"""The 0-1 knapsack for any capacity, by an expanding core."""
