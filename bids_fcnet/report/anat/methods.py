"""The methods of the head models, in the words of a paper."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bids_fcnet.derivatives import anat, formats
from bids_fcnet.derivatives.names import sidecar_of
from bids_fcnet.derivatives.records import Record
from bids_fcnet.report.blocks import Methods, Reference
from bids_fcnet.source.fem.effort import EFFORTS

_FEM_REFERENCES = (
    Reference(
        "Garyfallidis, E. and others",
        2014,
        "Dipy, a library for the analysis of diffusion MRI data",
        "Frontiers in Neuroinformatics",
        "10.3389/fninf.2014.00008",
    ),
    Reference(
        "Wolters, C. H. and others",
        2007,
        "Geometry-adapted hexahedral meshes improve accuracy of finite-element-method-based EEG "
        "source analysis",
        "IEEE Transactions on Biomedical Engineering",
    ),
)
_TEMPLATE_REFERENCES = (
    Reference(
        "Fonov, V. and others",
        2011,
        "Unbiased average age-appropriate atlases for pediatric studies",
        "NeuroImage",
        "10.1016/j.neuroimage.2010.07.033",
    ),
    Reference(
        "Holmes, C. J. and others",
        1998,
        "Enhancement of MR images using registration for signal averaging",
        "Journal of Computer Assisted Tomography",
        "10.1097/00004728-199803000-00032",
    ),
)
_BEM = "a three-layer boundary-element model of the fsaverage template"
_DIPOLES = "Free dipoles lay on a 6 mm grid in grey matter."


def methods(
    root: Path, settings: Mapping[str, Any], records: Sequence[Record], group: Record | None
) -> Methods:
    """Only --anat-only leaves lead fields of their own; otherwise the rest analysis tells of it."""
    if "sources" not in settings:
        return Methods([], [])
    paths = [r.stem.path(root, anat.PLACEMENT) for r in records if "tissues" not in r.steps]
    kinds = {formats.read_json(sidecar_of(path))["HeadModel"] for path in paths}
    return lead_field_methods(settings["head"], kinds)


def lead_field_methods(settings: Mapping[str, Any], kinds: set[str]) -> Methods:
    """`kinds` are the models that were used; it is empty before any was."""
    kinds = kinds or {"auto": {"fem", "template"}}.get(settings["model"], {settings["model"]})
    if "fem" not in kinds:
        return Methods([f"The lead field came from {_BEM}. {_DIPOLES}"], [])
    shipped = "made from ICBM152 (Fonov et al. 2011) and Colin27 (Holmes et al. 1998)"
    origin = f"({settings['template']})" if settings["template"] else shipped
    values = ", ".join(
        f"{name.replace('_', ' ').replace('csf', 'CSF')} {value:g}"
        for name, value in settings["conductivities"].items()
    )
    sentences = [
        f"A template of twelve tissues {origin} was registered to each "
        "T1-weighted image with affine and diffeomorphic transforms (Garyfallidis et al. 2014), "
        "and the brain was then classed by the image's intensity.",
        "Where a participant's own tissue labels were given, they were used instead."
        * bool(settings["labels"]),
        "The electrodes were fitted to the scalp, and the lead field was solved on "
        f"{EFFORTS[settings['effort']].element_mm:g} mm geometry-adapted hexahedral finite "
        f"elements (Wolters et al. 2007), with these conductivities in S/m: {values}.",
        f"Without a usable image, it came from {_BEM}." * ("template" in kinds),
        "Without an image, the template itself was solved." * (settings["model"] == "fem"),
        _DIPOLES,
    ]
    references = [*_FEM_REFERENCES, *(() if settings["template"] else _TEMPLATE_REFERENCES)]
    return Methods([" ".join(filter(None, sentences))], references)
