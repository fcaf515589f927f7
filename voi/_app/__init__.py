"""`voi app`: forms for the settings, and the report's chapters as their results. It is two processes.

The server holds what was typed, and opens no PSA: `server`, `guard`, `routes`, `uploads`, `session`, `entries`,
`forms`, `pages` and `jobs`. The worker reads and computes, and holds nothing that cannot be made again: `worker`,
`check`, `places`, `pointing` and `sheet`. They share `tasks`, `checked`, `typed` and `words`.
"""
