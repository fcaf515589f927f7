"""Tests of the shape of a value that came from a file or a browser. The library checks the numbers themselves."""

from collections.abc import Callable
from typing import Any


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def longest_integer(value: Any) -> int:
    """The most bits in any whole number within lists and dicts."""
    if isinstance(value, dict | list):
        return max(map(longest_integer, value.values() if isinstance(value, dict) else value), default=0)
    return value.bit_length() if isinstance(value, int) else 0


def is_text(value: Any) -> bool:
    return isinstance(value, str)


def is_table(value: Any) -> bool:
    return isinstance(value, dict)


def is_file_name(value: Any) -> bool:
    """Whether it names a file, and no folder."""
    return is_text(value) and value != "" and not {"/", "\\", "\0"} & set(value)


def all_of(value: Any, kind: type, test: Callable[[Any], Any]) -> bool:
    """Whether it is of this kind, list or dict, and all its values pass the test."""
    if not isinstance(value, kind):
        return False
    items: Any = value.values() if isinstance(value, dict) else value
    return all(map(test, items))


def is_numbers(value: Any) -> bool:
    return is_number(value) or all_of(value, list, is_number)


def is_use(value: Any) -> bool:
    """Whether it names an option, or gives the options' shares."""
    return is_text(value) or (all_of(value, dict, is_number) and len(value) > 0)


def is_group(value: Any) -> bool:
    """Whether it lists one name or more."""
    return all_of(value, list, is_text) and len(value) > 0


def is_label(value: Any) -> bool:
    return isinstance(value, str | int | float) or all_of(value, list, lambda one: isinstance(one, str | int | float))


def is_content(value: Any) -> bool:
    """What can be put into a cell; or into a range, as a list or a list of rows."""
    return is_label(value) or all_of(value, list, is_label)
