"""Mission logs, bags and the other files that users keep: read and written."""
