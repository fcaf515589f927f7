"""Arrays in, numbers out: a module for each method. Private; use the names that `voi` exports."""
