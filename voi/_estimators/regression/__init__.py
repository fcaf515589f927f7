"""The regression methods of Strong et al."""
