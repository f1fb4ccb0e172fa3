"""The names of a location's outputs and limit states, such as `weld 3.depth`."""


def location_in(name: object) -> str:
    """Return the location in such a name. It is empty for a name of the whole part."""
    return str(name).rpartition(".")[0]


def without_location(name: object) -> str:
    """Return the output or the limit state in such a name."""
    return str(name).rpartition(".")[2]
