"""A message becomes a reading: fields, units, frames and validity, for the node and for bags."""
