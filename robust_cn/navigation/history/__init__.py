"""The recent history, in which late readings are inserted, and the poses computed from it."""
