"""One search for every tree."""
