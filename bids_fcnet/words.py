"""Numbers and lists as parts of a sentence."""

from collections.abc import Iterable
from statistics import median

_MOST_LISTED = 8


def counted(number: int, noun: str) -> str:
    """
    >>> counted(1, "band"), counted(2, "band")
    ('1 band', '2 bands')
    """
    return f"{number} {noun}{'s' * int(number != 1)}"


def listing(names: Iterable[str]) -> str:
    """Names for a sentence, cut short if they are many."""
    unique = list(dict.fromkeys(names))
    rest = len(unique) - _MOST_LISTED
    return ", ".join(unique[:_MOST_LISTED]) + (f" and {rest} more" if rest > 0 else "")


def series(parts: Iterable[str], last: str = "and") -> str:
    """
    >>> series("abc"), series("ab", "or"), series("a")
    ('a, b and c', 'a or b', 'a')
    """
    *most, final = parts
    return f"{', '.join(most)} {last} {final}" if most else final


def hertz(frequencies: Iterable[float], digits: int = 3) -> str:
    """
    >>> hertz([53.82, 64])
    '53.8 and 64 Hz'
    """
    return f"{series(f'{frequency:.{digits}g}' for frequency in frequencies)} Hz"


def extent(values: Iterable[float], form: str = "g") -> str:
    """
    >>> extent([160, 128, 160]), extent([59.9, 60.1], ".0f")
    ('128 to 160', '60')
    """
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(format(ordered[end], form) for end in (0, -1)))


def typical(values: Iterable[float]) -> str:
    """The median of whole numbers, and their range if they differ.

    >>> typical([0, 7, 2]), typical([3, 3])
    ('2 (0 to 7)', '3')
    """
    values = list(values)
    return f"{median(values):g}" + f" ({extent(values)})" * (len(set(values)) > 1)
