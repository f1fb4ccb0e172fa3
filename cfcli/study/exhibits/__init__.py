"""What a report shows besides the tables, gathered while the case is run."""
