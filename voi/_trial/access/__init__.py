"""A committee's four choices: to approve or to reject, with or without a study. See docs/access.md.

`choices` has their formulas, `informed` the value of deciding after a study, `search` each choice's best size,
`result` the table and its words, and `run` the public function.
"""
