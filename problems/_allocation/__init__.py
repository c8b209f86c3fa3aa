"""The solver that assignment and location share. It is private."""
