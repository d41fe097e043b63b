"""The people of a group, and their results with their recordings averaged."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bids_fcnet.connectivity.bands import CARRIERS, fisher_z, mean_correlation, mean_defined
from bids_fcnet.derivatives import rest
from bids_fcnet.derivatives.names import Stem
from bids_fcnet.derivatives.rest_group import measure_note
from bids_fcnet.stats.moments import RunningMoments


@dataclass(frozen=True)
class Person:
    """The recordings of one participant that count as one measurement, each with equal weight."""

    root: Path
    stems: tuple[Stem, ...]

    @property
    def label(self) -> str:
        return str(self.stems[0].get("sub"))

    @property
    def id(self) -> str:
        return f"sub-{self.label}"

    @property
    def files(self) -> list[rest.RestFiles]:
        return [rest.RestFiles(self.root, stem) for stem in self.stems]

    def variant(self, measure: str = "envelope", *, surrogate: bool = False) -> "Person":
        stems = (rest.Variant.of_stem(s, measure=measure, surrogate=surrogate) for s in self.stems)
        return Person(self.root, tuple(stems))

    def envelope(self, carrier: int) -> np.ndarray:
        return self._mean(lambda files: files.envelope(carrier))

    def network(self, name: str) -> np.ndarray:
        return self._mean(lambda files: files.network(name))

    def by_node(self, tail: str, column: str) -> np.ndarray:
        """(carriers, nodes) from a table with a row for each."""
        runs = [files.table(tail)[column].to_numpy(float) for files in self.files]
        return mean_defined(np.array(runs)).reshape(len(CARRIERS), -1).astype(np.float32)

    def seconds(self) -> float:
        """Of usable signal."""
        return sum(files.quality()["UsableSeconds"] for files in self.files)

    def channels(self) -> float:
        return float(np.mean([files.quality()["ChannelCount"] for files in self.files]))

    def _mean(self, read: Callable[[rest.RestFiles], np.ndarray]) -> np.ndarray:
        if len(self.stems) == 1:
            return read(self.files[0])
        return mean_correlation(np.array([read(files) for files in self.files]))


@dataclass(frozen=True)
class Sample:
    """Everyone who has one task, and the stem of their group files."""

    stem: Stem
    people: tuple[Person, ...]

    @property
    def ids(self) -> list[str]:
        return [person.id for person in self.people]

    @property
    def title(self) -> str:
        return f"task {self.stem.get('task')}{measure_note(self.stem)}"

    def variant(self, measure: str = "envelope", *, surrogate: bool = False) -> "Sample":
        stem = rest.Variant.of_stem(self.stem, measure=measure, surrogate=surrogate)
        return Sample(stem, tuple(p.variant(measure, surrogate=surrogate) for p in self.people))

    def nodes(self) -> pd.DataFrame:
        return self.people[0].files[0].table(rest.NODES)

    def centres(self) -> np.ndarray:
        return self.people[0].files[0].centres()


def people_of(root: Path, stems: Iterable[Stem]) -> tuple[Person, ...]:
    by_person = defaultdict(list)
    for stem in stems:
        by_person[stem.get("sub")].append(stem)
    return tuple(Person(root, tuple(own)) for own in by_person.values())


def z_moments(matrices: Iterable[np.ndarray]) -> RunningMoments:
    """Of the Fisher z of correlation matrices, only one of which is in memory at a time."""
    stream = map(fisher_z, matrices)
    first = next(stream)
    moments = RunningMoments(first.shape)
    moments.add(first)
    for z in stream:
        moments.add(z)
    return moments


def mean_over_people(matrices: Iterable[np.ndarray]) -> tuple[np.ndarray, int]:
    """`mean_correlation` of more matrices than fit in memory, and how many had any value."""
    moments = z_moments(matrices)
    return np.tanh(moments.mean).astype(np.float32), int(moments.n.max())


def with_id(person: Person, table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(participant_id=person.id)[["participant_id", *table.columns]]
