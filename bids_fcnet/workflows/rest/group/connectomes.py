"""The mean matrices of each task."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from bids_fcnet.connectivity.bands import CARRIERS
from bids_fcnet.derivatives import rest
from bids_fcnet.execution.units import Context
from bids_fcnet.words import hertz
from bids_fcnet.workflows.rest.group.people import Sample, mean_over_people


def average_connectomes(samples: Sequence[Sample], context: Context) -> None:
    for sample in samples:
        with context.stage(f"mean matrices of {sample.title}"):
            undefined, nodes = _undefined_carriers(context, sample), sample.nodes()
            carriers, fields = mean_carriers(sample)
            fields["Undefined"] = undefined
            if rest.measure_of(sample.stem) == "envelope":
                matrices = (carriers, mean_broadband(sample))
                rest.write_connectomes(context.writer, sample.stem, nodes, *matrices, **fields)
            else:
                names = nodes["name"].tolist()
                rest.write_carriers(context.writer, sample.stem, names, carriers, **fields)


def mean_carriers(sample: Sample) -> tuple[np.ndarray, dict[str, Any]]:
    """(carriers, n, n), and what the sidecar says of the people behind it."""
    each = (mean_over_people(p.envelope(i) for p in sample.people) for i in range(len(CARRIERS)))
    means, counts = zip(*each, strict=True)
    return np.array(means), {"Participants": sample.ids, "ParticipantsByCarrier": counts}


def mean_broadband(sample: Sample) -> np.ndarray:
    return mean_over_people(person.network("broadband") for person in sample.people)[0]


def _undefined_carriers(context: Context, sample: Sample) -> dict[str, str]:
    """The carriers that nobody has, with the reasons. Warns of them, and of those that few lack."""
    reasons, lacking = defaultdict(set), defaultdict(list)
    for person in sample.people:
        sidecars = [files.sidecar(rest.ENVELOPE)["Undefined"] for files in person.files]
        for name in sidecars[0]:
            if all(name in sidecar for sidecar in sidecars):
                reasons[name].add(sidecars[0][name])
                lacking[name].append(person.id)
    carriers, task = defaultdict(list), sample.stem.get("task")
    for name, ids in lacking.items():
        carriers[tuple(ids), " or ".join(sorted(reasons[name]))].append(float(name[:-2]))
    for (who, why), frequencies in carriers.items():
        if len(who) == len(sample.people):
            context.warn(f"In task {task} nobody has a result at {hertz(frequencies)}: {why}.")
        else:
            context.warn(
                f"In task {task} the means at {hertz(frequencies)} lack {', '.join(who)}: {why}."
            )
    nobody = [name for name, ids in lacking.items() if len(ids) == len(sample.people)]
    return {name: " or ".join(sorted(reasons[name])) for name in nobody}
