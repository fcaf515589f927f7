"""Arrays in, numbers out. Nothing here knows of labelled tables or results."""
