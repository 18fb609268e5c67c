"""`linprog` and `minimize`."""
