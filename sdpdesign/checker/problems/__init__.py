"""What each key of a problem means. Read in this order: constants, spaces, models, criteria, problem."""
