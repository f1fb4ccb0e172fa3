"""The parts of a report that a reviewer checks: who made the case, its inputs and its equations."""
