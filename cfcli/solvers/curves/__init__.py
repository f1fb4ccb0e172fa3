"""The route from a method's estimates to rows of probabilities, lives and hazards."""
