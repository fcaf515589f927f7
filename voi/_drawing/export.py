"""Results as CSV or JSON. Names from the data stay text when a spreadsheet opens them."""

import json
from typing import Any

import pandas as pd


def as_csv(frame: pd.DataFrame) -> str:
    def inert(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")) else value

    return str(frame.map(inert).to_csv(index=False, lineterminator="\n"))


def as_json(content: dict[str, Any]) -> str:
    return json.dumps(content, indent=2) + "\n"
