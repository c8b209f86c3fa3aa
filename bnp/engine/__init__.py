"""Branch-and-price: the master, column generation, the tree and the parts around it."""
