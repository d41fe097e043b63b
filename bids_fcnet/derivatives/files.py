"""What the analyses' readers have in common."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from bids_fcnet.dataset.recording import entities_in
from bids_fcnet.derivatives import formats
from bids_fcnet.derivatives.names import Stem, sidecar_of

QUALITY = "desc-preproc_qc.json"


@dataclass(frozen=True)
class Files:
    """Reads what lies under one stem. A tail is the rest of a file's name."""

    root: Path
    stem: Stem

    # Columns of labels, which must not be read as numbers.
    text_columns: ClassVar[tuple[str, ...]] = ()

    def path(self, tail: str) -> Path:
        return self.stem.path(self.root, tail)

    def sidecar(self, tail: str) -> dict[str, Any]:
        return formats.read_json(sidecar_of(self.path(tail)))

    def table(self, tail: str) -> pd.DataFrame:
        return formats.read_table(self.path(tail), text=self.text_columns)

    def recording(self, name: str) -> Stem:
        """The stem of one of the recordings that were pooled here."""
        return Stem(self.stem.folder, entities_in(Path(f"{name}_eeg")))
