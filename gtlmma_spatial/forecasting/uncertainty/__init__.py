"""How large the errors of a forecast are."""
