"""Planning a network with all that is particular to each node, from the shops upward."""
