"""More digits, by defect correction around the solver in doubles."""
