"""The one description of blocks, records, past and future that every model reads."""
