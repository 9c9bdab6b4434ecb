"""From predictions to scores, tables and notes."""
