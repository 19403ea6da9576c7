"""What each key of a problem means. Read in this order: constants, models, constraints, spaces, criteria, problem."""
