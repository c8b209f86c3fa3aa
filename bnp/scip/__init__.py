"""All that runs in SCIP: the tree with its master and plugins, enumeration, and ordinary MIPs."""
