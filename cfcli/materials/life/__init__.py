"""How creep and fatigue life laws are written in a case. Any model may use them."""
