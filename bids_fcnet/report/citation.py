"""The methods text as files to paste from: Markdown and BibTeX."""

import re
from collections.abc import Mapping
from pathlib import Path

from bids_fcnet import __version__
from bids_fcnet.derivatives.atomic import write_text
from bids_fcnet.derivatives.names import camel_case
from bids_fcnet.report.blocks import Methods, Reference

_PLANNED = (
    "This text follows the settings alone, and can name steps that the recordings did not allow. "
    "Each participant's page says what ran, and so does this file after the group level."
)
# An underscore inside a word is no markup, and neither is a < before a space.
_MARKUP = re.compile(r"[\\*`\[\]&$~]|<(?! )|(?<![^\W_])_|_(?![^\W_])")


def join_methods(parts: Mapping[str, Methods], *, planned: bool = False) -> Methods:
    """If there are several, each begins with its title."""
    paragraphs = [_PLANNED] * planned
    paragraphs += [f"The analyses were run with bids_fcnet {__version__}."] * bool(parts)
    written = {title: part.paragraphs for title, part in parts.items() if part.paragraphs}
    for title, (first, *others) in written.items():
        paragraphs += [f"{title}. {first}" if len(written) > 1 else first, *others]
    references = {reference for part in parts.values() for reference in part.references}
    return Methods(paragraphs, sorted(references, key=citation))


def citation(reference: Reference) -> str:
    authors = reference.authors.replace(" and others", " et al.").replace(" and ", ", ")
    doi = f" doi:{reference.doi}" if reference.doi else ""
    return f"{authors} ({reference.year}). {reference.title}. {reference.journal}.{doi}"


def write_citation(root: Path, methods: Methods) -> None:
    listed = "\n".join(f"- {citation(reference)}" for reference in methods.references)
    paragraphs = [_MARKUP.sub(r"\\\g<0>", text) for text in methods.paragraphs]
    markdown = "\n\n".join(["# Methods", *paragraphs, "## References", listed])
    write_text(root / "logs" / "CITATION.md", markdown + "\n")
    write_text(root / "logs" / "CITATION.bib", "\n".join(map(_bibtex, methods.references)))


def _bibtex(reference: Reference) -> str:
    surname = camel_case(reference.authors.partition(",")[0])
    key = f"{surname}{reference.year}{camel_case(reference.title)[:12]}"
    fields = {"author": reference.authors, "title": f"{{{reference.title}}}"}
    fields |= {"journal": reference.journal, "year": str(reference.year)}
    fields |= {"doi": reference.doi} if reference.doi else {}
    lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items())
    return f"@article{{{key},\n{lines}}}\n"
