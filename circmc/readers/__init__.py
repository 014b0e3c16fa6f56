"""One module for each outside format: bytes in, plain data out."""
