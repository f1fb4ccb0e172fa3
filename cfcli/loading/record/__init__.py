"""A logged record of stress, temperature and strain, as the loading of any model."""
