"""`voi app`: forms for the settings, and the report's chapters as their results. It is two processes.

The server holds what was typed, and opens no PSA: `server`, `guard`, `routes`, `uploads`, `session`, `entries`,
`forms`, `model_form`, `pages`, `jobs` and `folder`. The worker reads and computes, and holds nothing that cannot be
made again: `worker` and `choosing`; `check`, `places`, `pointing` and `sheet` for a saved PSA; `workbook` and
`model_run` for a model that is run. They share `process`, `tasks`, `checked`, `model_view`, `typed` and `words`.
"""
