"""Plain tables in; plots, pages and spreadsheets out."""
