"""Case archives: packing them, reading them back, and comparing a rerun with them."""
