"""The multiple-choice knapsack, which also prices assignment and location."""
