"""The sections `inspections` and `maintenance`, which a case may add to any model with ages."""
