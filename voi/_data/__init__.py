"""Users' tables, checked: the PSA, and the dependence among its rows."""
