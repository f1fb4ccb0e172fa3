"""Where the work of a run is done: in threads, in processes or on a cluster."""
