"""The one place that decodes text, JSON and tables as people type them or spreadsheets save them.

Each reader raises `error` for a file it cannot make sense of, and appends to `notes` one sentence
for each repair or guess. Sentences call the file `name`, by default its last path component.
"""

import codecs
import csv
import io
import json
import math
import re
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from bids_fcnet.errors import FcnetError
from bids_fcnet.words import counted

MISSING = "n/a"

# Bare "NA" and "None" are absent: they are also a nasion, initials and a dose.
_MISSING_SPELLINGS = {"", "n/a", "#n/a", "nan", "null", "<na>"}
_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_INVISIBLE = str.maketrans("", "", "\ufeff\u200b\u200e\u200f\u2060\x1a")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_JSON_STRING = r'("(?:[^"\\]|\\.)*")'


def read_text(
    path: Path, *, error: type[FcnetError], notes: list[str] | None = None, name: str = ""
) -> str:
    """The file's text, whatever its encoding, with every line ending in a line feed."""
    name = name or path.name
    try:
        content = path.read_bytes()
    except OSError as cause:
        raise error(f"{name} {explain_unreadable(path, cause)}") from cause
    if is_content_pointer(content):
        raise error(f"{name} {NOT_FETCHED}")
    text, encoding = _decode(content)
    if "\0" in text:
        raise error(f"{name} is not a text file. Save it as plain text in UTF-8.")
    if encoding != "UTF-8":
        _note(notes, f"{name} is not in UTF-8 and was read as {encoding}.")
    text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return re.sub(r"\r+\n|\r", "\n", text)


NOT_FETCHED = (
    "is a link or pointer to content that is not here. "
    "Fetch it with `datalad get` (or `git lfs pull`)."
)


def is_content_pointer(content: bytes) -> bool:
    """Whether a file that starts with `content` is a git-annex or Git LFS placeholder."""
    return re.match(rb"[./]*(git/)?annex/objects/|version https://git-lfs", content) is not None


def explain_unreadable(path: Path, cause: OSError) -> str:
    """Cause and remedy for a file that would not open, to follow its name."""
    if isinstance(cause, FileNotFoundError):
        return NOT_FETCHED if path.is_symlink() else "does not exist. Check the name."
    return f"cannot be read ({cause.strerror}). Check that it is a file that you may read."


def read_json(
    path: Path, *, error: type[FcnetError], notes: list[str] | None = None, name: str = ""
) -> dict[str, Any]:
    """A JSON object. Comments and trailing commas are dropped; a key may not have two values."""
    name = name or path.name
    text = read_text(path, error=error, notes=notes, name=name)
    if not text.strip():
        raise error(f"{name} is empty. Write a JSON object in it, or delete it.")

    def without_conflicts(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        content: dict[str, Any] = {}
        for key, value in pairs:
            if content.setdefault(key.strip(), value) not in (value,):
                raise error(f"{name} gives '{key}' two different values. Keep one.")
        return content

    strict = _drop_json_slips(text)
    try:
        content = json.loads(strict, object_pairs_hook=without_conflicts, strict=False)
    except json.JSONDecodeError as cause:
        raise error(
            f"{name} is not valid JSON: {cause.msg} at line {cause.lineno}, "
            f"column {cause.colno}. Correct it there."
        ) from cause
    except (RecursionError, ValueError) as cause:
        raise error(f"{name} has too deep a nesting or too long a number. Simplify it.") from cause
    if not isinstance(content, dict):
        raise error(f'{name} must hold one JSON object, such as {{"key": "value"}}.')
    if strict != text:
        _note(notes, f"{name} has comments, trailing commas or odd spaces, which were ignored.")
    return content


def read_table(
    path: Path, *, error: type[FcnetError], notes: list[str] | None = None, name: str = ""
) -> pd.DataFrame:
    """A table with a header row, as trimmed strings; missing cells are "n/a"."""
    name = name or path.name
    text = read_text(path, error=error, notes=notes, name=name)
    text = re.sub(r'\A\s*"?sep=."?[^\w\n]*\n', "\n", text)  # Excel's hint
    separator = _find_separator(text)
    rows = _split_rows(text, separator)
    if not rows:
        raise error(f"{name} is empty. Give it a header row, or delete it.")
    if separator != "\t" and path.suffix == ".tsv":
        _note(notes, f"{name} has {_SEPARATORS[separator]} in place of tabs.")
    if n_titles := _count_titles([cells for _, cells in rows]):
        _note(notes, f"{name} has {counted(n_titles, 'line')} above its header, left unread.")
    (_, header), *body = rows[n_titles:]
    for line, cells in body:
        if any(cells[len(header) :]):
            raise error(
                f"{name} has {len(cells)} cells in line {line} but {len(header)} in its header. "
                "Separate cells by single tabs and give each column a name."
            )
    if any(len(cells) < len(header) and any(header[len(cells) :]) for _, cells in body):
        _note(notes, f"{name} has short rows, which were filled with n/a.")
    table = _tabulate(header, [cells for _, cells in body if cells != header])
    if repeated := sorted(set(table.columns[table.columns.duplicated()])):
        raise error(f"{name} has more than one column '{repeated[0]}'. Rename or delete one.")
    return table


def parse_number(text: str) -> float:
    """A number as people type it; NaN if it is missing, ValueError if it is something else.

    >>> parse_number("-1,5")
    -1.5
    """
    plain = unicodedata.normalize("NFKC", text).strip().lstrip("'")
    if plain.casefold() in _MISSING_SPELLINGS | {"na"}:
        return math.nan
    plain = re.sub("[\u2212\u2010-\u2014]", "-", plain).replace(",", ".")
    if not _NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
        raise ValueError(f"'{text}' is not a number")
    return float(plain)


def number_or_nan(text: str) -> float:
    """As `parse_number`, but NaN for whatever is no number."""
    try:
        return parse_number(text)
    except ValueError:
        return math.nan


def _note(notes: list[str] | None, sentence: str) -> None:
    if notes is not None:
        notes.append(sentence)


def _decode(content: bytes) -> tuple[str, str]:
    """The text and the name of its encoding."""
    candidates = [encoding for mark, encoding in _MARKED_ENCODINGS if content.startswith(mark)]
    # Unmarked UTF-16 shows in the zero half of each ASCII character.
    for offset, encoding in enumerate(("UTF-16-BE", "UTF-16-LE")):
        if content[offset::2].count(0) > len(content) / 4:
            candidates.append(encoding)
    for encoding in (*candidates, "UTF-8"):
        with suppress(UnicodeDecodeError):
            return content.decode(encoding).rstrip("\0"), encoding
    # One stray byte must not garble every accent of a file that is otherwise UTF-8.
    patched = content.decode("UTF-8", "replace")
    if 2 * patched.count("\ufffd") <= sum(not character.isascii() for character in patched):
        return patched, "UTF-8 with damaged characters"
    with suppress(UnicodeDecodeError):
        return content.decode("Windows-1252"), "Windows-1252"
    return content.decode("Latin-1"), "Latin-1"


def _drop_json_slips(text: str) -> str:
    """Remove what JSON forbids outside strings, keeping line numbers."""
    for slip in (r"//[^\n]*|/\*.*?\*/|\xa0", r",(?=\s*[}\]])"):
        text = re.sub(
            f"{_JSON_STRING}|{slip}",
            lambda match: match[1] or "\n" * match[0].count("\n"),
            text,
            flags=re.DOTALL,
        )
    return text


def _find_separator(text: str) -> str:
    """The first separator that at least half of the opening lines hold outside quotes."""
    lines = [line for line in re.sub(r'"[^"\t]*"', "x", text).split("\n") if line.strip()][:50]
    if lines and "\t" in lines[0].strip():
        return "\t"
    for separator in _SEPARATORS:
        holds = [separator in line.strip() for line in lines]
        # A single column may have spaces or commas in its cells, but not in its header.
        if holds and 2 * sum(holds) >= len(holds) and (holds[0] or not _is_one_word(lines[0])):
            return separator
    return "\t"


def _is_one_word(line: str) -> bool:
    return re.fullmatch(r"\w+", line.strip()) is not None


def _split_rows(text: str, separator: str) -> list[tuple[int, list[str]]]:
    """The line number and trimmed cells of each row that is not blank."""
    if separator == " ":
        text = "\n".join(line.strip() for line in text.split("\n"))
    try:
        reader = csv.reader(
            io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True
        )
        rows = [(reader.line_num, cells) for cells in reader]
    except csv.Error:
        # A stray quotation mark must not swallow the rows after it.
        rows = [
            (number, [re.sub(r'^\s*"(.*)"\s*$', r"\1", cell) for cell in line.split(separator)])
            for number, line in enumerate(text.split("\n"), start=1)
        ]
    trimmed = [(line, [cell.replace("\xa0", " ").strip() for cell in row]) for line, row in rows]
    return [(line, cells) for line, cells in trimmed if any(cells)]


def _count_titles(rows: list[list[str]]) -> int:
    """How many opening rows are a title or a comment, in a table of several columns."""
    filled = [sum(map(bool, cells)) for cells in rows]
    for index, cells in enumerate(rows[:10]):
        if filled[index] > 1 or (index == 0 and len(cells) == 2 and not cells[0]):
            return index
    return 0


def _tabulate(header: list[str], rows: list[list[str]]) -> pd.DataFrame:
    """Columns without a name are dropped if blank, and otherwise called by their number."""
    names, columns = [], []
    for index, name in enumerate(header):
        cells = [row[index] if index < len(row) else "" for row in rows]
        if name or any(cells):
            names.append(name or f"column{index + 1}")
            columns.append([MISSING if c.casefold() in _MISSING_SPELLINGS else c for c in cells])
    return pd.DataFrame(list(zip(*columns, strict=True)), columns=names, dtype=str)
