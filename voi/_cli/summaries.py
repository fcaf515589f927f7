"""The simulated results of a study that --summaries names: a file, a sheet, or columns among the inputs."""

from argparse import Namespace

import pandas as pd

from voi._cli.filling import names
from voi._core.errors import InputError
from voi._core.messages import Arg, say
from voi._data.psa import PSA, provenance_of, table_of
from voi._data.row_order import ROWS_OF_A_FILE
from voi._io.access import is_file
from voi._io.assembly.order import in_step
from voi._io.draws.rows import numbered
from voi._io.formats.files import File


def read_summaries(a: Namespace, psa: PSA, notes: list[str]) -> pd.DataFrame | None:
    """A row for each draw. What was skipped is added to the notes."""
    if a.summaries is None:
        return None
    name = a.summaries[0]
    if len(a.summaries) == 1 and is_file(name):
        file = File(name, a.decimal, a.encoding)
        table = file.table(file.only())
    elif psa.inputs is None or (len(a.summaries) == 1 and name not in psa.inputs and not {"*", ","} & set(name)):
        if a.file is None or not (book := File(a.file, a.decimal, a.encoding)).find(name):
            raise InputError(say("There is no file, sheet or input called {!r}. Check {}.", name, Arg("summaries")))
        table = book.table(name)
    else:
        return psa.inputs[names(a.summaries, psa)]
    table = numbered(table)
    summaries, draws = table.checked(), provenance_of(psa).draws
    if not psa.scenarios:  # stacked scenarios share their numbers, and the analysis pairs those
        rows = pd.DataFrame(index=table_of(psa).index if draws is None else draws)
        summaries = in_step({"PSA": rows, "summaries": summaries}, table.record)["summaries"]
        if draws is not None and summaries.index.name and len(summaries) == len(draws):
            summaries = summaries.set_axis(draws.rename(draws.name or "draw"))  # so that they are not moved again
        else:
            summaries = summaries.reset_index(drop=True)
    summaries.attrs[ROWS_OF_A_FILE] = True
    notes += [entry.text for entry in table.record if entry.text]
    return summaries
