"""One module for each shape of cracked body, and the schema that builds them from a case."""
