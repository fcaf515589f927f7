"""From a file to a PSA. Each stage is a folder, and adds to one record of what was used and what was left out.

1. `formats` opens the file as named sheets or objects.
2. `draws` finds the tables of draws among their cells.
3. `roles` has the rules that say which columns may be costs, effects, other results and inputs.
4. `layouts` turns the arguments of one reading into a `Layout`, and asks those rules whatever the arguments leave open.
5. `assembly` builds a PSA from a `Layout`. It never guesses, and may not import the rules.
6. `readings` lists the arguments with which a file might be read, and takes the plain ones or asks.
7. `parts` settles a layout for each scenario or subgroup, and then builds and joins them.

`access` says which files may be opened, and `limits` how large they may be. All stages share `table` and `addresses`.
"""
