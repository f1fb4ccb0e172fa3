"""Notes and warnings that come from the case and its model, whatever the method."""
