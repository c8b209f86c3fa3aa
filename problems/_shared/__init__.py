"""Small parts that several families use."""
