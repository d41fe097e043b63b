"""The rest analysis of one recording: connectomes first, then their networks."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

from bids_fcnet.dataset.reading import input_files
from bids_fcnet.derivatives.formats import plain
from bids_fcnet.derivatives.names import Stem, raw_source
from bids_fcnet.errors import UsageError
from bids_fcnet.execution.progress import log
from bids_fcnet.execution.units import BASE_MEMORY, Step, Unit
from bids_fcnet.settings import DEFAULT_COMMUNITIES
from bids_fcnet.source.atlases import Atlas, load_atlas
from bids_fcnet.workflows.checks import scalp_problem
from bids_fcnet.workflows.cleaning import cleaning_memory
from bids_fcnet.workflows.rest import heads
from bids_fcnet.workflows.rest.connectomes import connectome_memory, make_connectomes
from bids_fcnet.workflows.rest.networks import measure_networks
from bids_fcnet.workflows.study import Input, Study


def plan(study: Study, inputs: Sequence[Input]) -> list[Unit]:
    """The units of one participant."""
    atlas = _checked_atlas(study)
    anatomy = heads.plan(study, inputs)
    return anatomy if study.anat_only else [*anatomy, *(_unit(study, i, atlas) for i in inputs)]


@cache
def _checked_atlas(study: Study) -> Atlas:
    atlas = load_atlas(study.settings.sources.atlas)
    if atlas.terms:
        log.info("%s", atlas.terms)
    k = study.settings.networks.communities or DEFAULT_COMMUNITIES
    if len(atlas.names) < 2 * k:
        raise UsageError(
            f"The atlas {atlas.label} has {len(atlas.names)} regions, too few for {k} communities. "
            "Use a finer atlas, or lower --communities."
        )
    return atlas


def _unit(study: Study, item: Input, atlas: Atlas) -> Unit:
    settings, recording, opened = study.settings, item.recording, item.summary.opened
    unit = Unit("rest", Stem.of(recording).add(atlas=atlas.label), sources=(raw_source(recording),))
    problem = scalp_problem(item, settings.sources.min_seconds)
    if problem or opened is None:
        return replace(unit, problem=problem)
    # The atlas by its content, since its path means nothing on another machine.
    sources = plain(settings.sources) | {"atlas": atlas.label, "atlas_digest": atlas.digest}
    connectomes = Step(
        "connectomes",
        partial(make_connectomes, recording, atlas, settings),
        {
            "cleaning": settings.cleaning,
            "sources": sources,
            "head": heads.stored_settings(study),
            "extras": settings.extras,
        },
    )
    networks = Step(
        "networks",
        partial(measure_networks, settings.networks, settings.extras),
        {"networks": settings.networks},
    )
    working = cleaning_memory(opened, settings.cleaning) + connectome_memory(len(atlas.names))
    return replace(
        unit,
        steps=(connectomes, networks),
        inputs=(*input_files(recording), *heads.input_files(study, item)),
        memory=BASE_MEMORY + max(working, heads.memory(study, item)),
    )
