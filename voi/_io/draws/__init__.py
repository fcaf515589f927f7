"""Stage 2: from cells to tables with a row for each draw.

A file that is one table needs only its `header`. In a `worksheet`, `blocks` finds the draws by their `shape`, `extent`
says where they end, unless the sheet's `formulas` or `means` do, and `naming` gives them names; `sheets` does all that.
Either way, `grid` then makes the table: it drops `summaries` and `statistics`, and settles the `columns` and their
`values`.

The rest work on tables, and so on every format: `trimming`, `melted` and `rows`; and, where a draw has several rows,
`stacks`, `alternatives`, `selecting` and `widening`.
"""
