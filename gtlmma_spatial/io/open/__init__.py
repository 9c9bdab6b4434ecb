"""Read a file of any format, from its bytes to its raw columns."""
