"""Converts messages to readings, for the node and for bags: fields, units, frames and validity."""
