"""`voi app`: forms for the settings, and the report's chapters as their results.

The server (`server`, `guard`, `routes`, `session`, `forms`, `typed`) holds what was typed and opens no PSA. The worker
(`worker`, `check`, `pointing`, `sheet`) reads and computes, and holds nothing that cannot be made again.
"""
