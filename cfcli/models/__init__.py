"""The physical models. Each is a package with its schema and its physics."""
