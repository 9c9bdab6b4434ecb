"""The tables that every kind of run returns, and the measures of accuracy in them."""
