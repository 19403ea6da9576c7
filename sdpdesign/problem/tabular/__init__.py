"""What the cells and columns of a table mean, whether it came from a file or from a data frame."""
