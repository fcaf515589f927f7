"""From a file to a PSA. Each stage is a folder, and adds to one record of what was used and what was left out.

1. `formats` opens the file as named sheets or objects.
2. `draws` finds the tables of draws among their cells.
3. `roles` works out which columns may be costs, effects, other results and inputs.
4. `assembly` builds a PSA from arguments that leave nothing to be guessed.
5. `readings` lists such arguments for a file, and takes the plain one or asks.
6. `parts` does all that for each scenario or subgroup, and joins them.

`access` says which files may be opened, and `limits` how large they may be.
"""
