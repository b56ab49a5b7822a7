"""Any table of columns: works out its spelling, heading, time tags and values, and reads it."""
