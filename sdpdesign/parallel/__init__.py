"""Tasks on many cores or machines, with their results in order."""
