"""The built-in problem families, one subpackage each."""
