"""A participant's communities at the study's K: the stored ones where they fit, else new ones."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bids_fcnet.derivatives import rest
from bids_fcnet.execution.units import Context
from bids_fcnet.graph.blocks import prepare_matrix
from bids_fcnet.settings import DEFAULT_COMMUNITIES, NetworkSettings
from bids_fcnet.workflows.rest import blocks
from bids_fcnet.workflows.rest.group.people import Person

Networks = dict[str, blocks.Communities | None]


@dataclass(frozen=True)
class Refitter:
    """`settings` are those of the participant level, so that a refit gets the same effort."""

    k: int
    settings: NetworkSettings
    centres: np.ndarray

    def must_refit(self, person: Person) -> bool:
        stored_k = self.settings.communities or DEFAULT_COMMUNITIES
        return len(person.stems) > 1 or self.k != stored_k

    def communities(self, context: Context, person: Person) -> Networks:
        if not self.must_refit(person):
            return self._stored(person.files[0])
        # Under the recording's name the random starts are those of a participant run at this K.
        own = replace(context, stem=person.stems[0], writer=replace(context.writer, warnings=[]))
        matrices = {name: person.network(name) for name in rest.NETWORKS}
        found = blocks.fit_networks(own, matrices, self.centres, self.k, self.settings)
        context.writer.warnings.extend(f"{person.id}: {text}" for text in own.writer.warnings)
        return found

    def _stored(self, files: rest.RestFiles) -> Networks:
        sidecar, motifs = files.sidecar(rest.PARTITION), files.table(rest.MOTIFS)
        agreement = pd.Series(motifs["fit_ari"].to_numpy(), motifs["network"])
        found: Networks = dict.fromkeys(rest.NETWORKS)
        for name, rows in files.table(rest.PARTITION).groupby("network"):
            observed = rows["community"].notna().to_numpy()
            if observed.any():
                places = blocks.regressor(name, self.centres, self.settings)
                found[name] = blocks.Communities(
                    weights=prepare_matrix(files.network(name), places),
                    labels=rows["community"].fillna(1).to_numpy(int) - 1,
                    observed=observed,
                    log_evidence=sidecar["LogEvidence"][name],
                    converged=sidecar["Converged"][name],
                    mean_ari=agreement[name],
                )
        return found
