"""The compiled search for any model of blocks, each known only by a function that prices it."""
