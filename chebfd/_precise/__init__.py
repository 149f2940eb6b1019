"""Any number of digits: the solution in doubles, refined by residuals in multiple precision."""
