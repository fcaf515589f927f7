"""From files to tables and PSAs. Reading a file never runs code from it."""
