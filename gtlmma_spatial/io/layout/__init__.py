"""Where a table's header and footer are, and which column plays which role."""
