"""Design points, second-order formulas and integration along lines, for one event."""
