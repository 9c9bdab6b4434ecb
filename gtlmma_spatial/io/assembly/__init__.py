"""From raw columns to one row for each unit and period."""
