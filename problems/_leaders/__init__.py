"""What level packing and open-end packing share: bins that are named after a leading item."""
