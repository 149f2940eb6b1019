"""Any number of digits: double-precision solutions refined with high-precision residuals."""
