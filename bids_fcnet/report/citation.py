"""The methods text as files to paste from: Markdown and BibTeX."""

from collections.abc import Iterable
from pathlib import Path

from bids_fcnet import __version__
from bids_fcnet.derivatives.atomic import write_text
from bids_fcnet.derivatives.names import camel_case
from bids_fcnet.report.blocks import Methods, Reference


def join_methods(parts: Iterable[Methods]) -> Methods:
    parts = list(parts)
    opening = [f"The analyses were run with bids_fcnet {__version__}."] if parts else []
    paragraphs = dict.fromkeys(text for part in parts for text in part.paragraphs)
    references = {reference for part in parts for reference in part.references}
    return Methods([*opening, *paragraphs], sorted(references, key=citation))


def citation(reference: Reference) -> str:
    authors = reference.authors.replace(" and others", " et al.").replace(" and ", ", ")
    doi = f" doi:{reference.doi}" if reference.doi else ""
    return f"{authors} ({reference.year}). {reference.title}. {reference.journal}.{doi}"


def write_citation(root: Path, methods: Methods) -> None:
    listed = "\n".join(f"- {citation(reference)}" for reference in methods.references)
    paragraphs = [text.replace("<", "\\<") for text in methods.paragraphs]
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
