"""A module for each kind of file. Each gives a `Source` for every sheet or object."""
