"""The chapters of a person's tissues and, with --anat-only, of each lead field."""

from functools import partial
from pathlib import Path

import numpy as np

from bids_fcnet.derivatives import anat, formats
from bids_fcnet.derivatives.names import Stem, sidecar_of
from bids_fcnet.derivatives.records import Record
from bids_fcnet.report.anat.figures import draw_outlines, draw_placement
from bids_fcnet.report.blocks import Chapter, Facts, Plot, Section
from bids_fcnet.source.fem import registration

_PLACED = (
    *("electrodes", "distances", "region_centres"),
    *("landmarks", "scalp_vertices", "scalp_triangles"),
)


def chapters(root: Path, record: Record) -> list[Chapter]:
    if "tissues" in record.steps:
        return [_tissue_chapter(anat.AnatFiles(root, record.stem))]
    title = f"Lead field of {record.stem.without('sub').name}"
    summary = f"The head model is {_describe(root, record.stem)}."
    return [Chapter(title, [summary], [placement_section(root, record.stem)])]


def placement_section(root: Path, stem: Stem) -> Section:
    path = stem.path(root, anat.PLACEMENT)
    about = formats.read_json(sidecar_of(path))
    arrays = {name: formats.read_array(path, name) for name in _PLACED}
    median, largest = np.median(arrays["distances"]), arrays["distances"].max()
    scaled = "scaled to the head" if about["CapScaled"] else "at their measured size"
    facts = {
        "Head model": _describe(root, stem),
        "Dipoles": about["Dipoles"],
        "Electrodes aligned by": f"{about['ElectrodeAnchors']}, {scaled}",
        "Distance to the scalp": f"median {median:.1f} mm, largest {largest:.1f} mm",
    }
    caption = (
        "Electrodes on the scalp, coloured by how far they were moved to reach it, and the centres "
        "of the regions seen through it. The cap should sit level and symmetric, mostly within "
        "5 mm of the scalp, with the landmarks at the bridge of the nose and in front of the ears."
    )
    return Section("Head model", [Facts(facts), Plot(partial(draw_placement, arrays), caption)])


def _describe(root: Path, stem: Stem) -> str:
    about = formats.read_json(sidecar_of(stem.path(root, anat.PLACEMENT)))
    if about["HeadModel"] == "template":
        return "the template, by boundary elements"
    origin = f"made from {about['HeadImage']}" if about["HeadImage"] else "the tissue template"
    return f"{origin}, by finite elements"


def _tissue_chapter(files: anat.AnatFiles) -> Chapter:
    about = files.fit()
    title = f"Tissues from {about['Image']}"
    if about["Problem"]:
        return Chapter(title, [f"No head model could be made. {about['Problem']}"], [])
    fit = about["Fit"]
    facts = {
        "Correlation before the warp": (
            f"{fit['affine_correlation']:.2f} (limit {registration.MIN_AFFINE_CORRELATION:g})"
        ),
        "Correlation inside the skull": (
            f"{fit['brain_correlation']:.2f} (limit {registration.MIN_BRAIN_CORRELATION:g})"
        ),
        "Correlation in skull and scalp": (
            f"{fit['skull_correlation']:.2f} (limit {registration.MIN_SKULL_CORRELATION:g})"
        ),
        "Gap between the outlines of the head": (
            f"{fit['scalp_gap_mm']:.1f} mm (limit {registration.MAX_SCALP_GAP_MM:g})"
        ),
        "Brain in view": f"{fit['coverage']:.0%} (limit {registration.MIN_COVERAGE:.0%})",
    }
    if about["OwnLabels"]:
        summary = "The tissues are as given; the fitted template places atlas and landmarks."
        caption = "The given labels, drawn with T1w contrast. The skull should be a closed shell."
    else:
        summary = "The tissue template fits the image. Check its outlines below."
        caption = (
            "The skull's two lines should enclose the dark band around the brain, and the scalp's "
            "should follow the skin. Below the ears, and wherever the image is defaced or cut off, "
            "the outlines are the template's and need not match."
        )
    section = Section(
        "Fit of the template", [Facts(facts), Plot(partial(draw_outlines, files), caption)]
    )
    return Chapter(title, [summary], [section])
