"""The stretches of the range over which chaos or a torus attracts, and the windows in them."""

from collections.abc import Callable, Iterator
from itertools import groupby, pairwise
from operator import itemgetter

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.fate import Fate
from bifkit.attractors.irregular import irregular_kind
from bifkit.attractors.observer import Motion, Observer, Sighting, is_multiple
from bifkit.attractors.search import AttractorSearch
from bifkit.attractors.spread import Index, Job, Spread, look_beside
from bifkit.attractors.workers import Workers
from bifkit.exploration.draft import UNFOLLOWED, Band, DraftDiagram
from bifkit.exploration.line.budget import STABLE_LEFT
from bifkit.exploration.stability import spans_of

# The most and the fewest cells, and the work in steps for them all, as so many trials foretell it.
_CELLS, _FEWEST_CELLS, _GRID_WORK, _TRIALS = 400, 40, 1e7, 3
# The share of the range that a periodic window must span, if its cycles are to be followed.
WIDE_WINDOW = 1e-3
# The work in steps that chaos must outlast at an edge: some 20,000 laps.
_OUTLAST = 6e5
# So many sightings outside every band are run again, with so many times that work.
_MOST_LOST, _IF_LOST = 4, 3
_NOTE = (
    "Chaos and tori were followed by integration at {} values of the range, so an edge marked ~ is "
    "approximate: beside a crisis, a long transient can pass for chaos. Those regimes include "
    "periodic windows narrower than about {:.1g} of the range."
)
# After more turns than this, a flow on a torus may close by chance.
_MOST_TURNS = 32


class BandSearch:
    """`take` adds a cycle to the draft."""

    def __init__(
        self,
        draft: DraftDiagram,
        observer: Observer,
        search: AttractorSearch,
        take: Callable[[Fate], object],
    ) -> None:
        self._draft, self._observer, self._search, self._take = draft, observer, search, take
        trials, before = draft.irregular[:_TRIALS], observer.work
        for z in trials:
            irregular_kind(observer, observer.look(z))
        affordable = int(_GRID_WORK * len(trials) / (observer.work - before))
        most = round(1 / WIDE_WINDOW) if draft.system.is_map else _CELLS
        count = min(max(affordable, _FEWEST_CELLS), most)
        self._cycles: list[Sighting] = []
        self._unfollowed: dict[Index, Sighting] = {}
        # Values between the cells, each with its kind.
        self._further: list[tuple[float, str | None]] = []
        workers = Workers(observer.system, observer.faces)
        self._spread = Spread(workers, count, self._cycles.append, draft.on_step)

    def run(self) -> None:
        draft, spread = self._draft, self._spread
        stable = stable_stretches(draft)
        spread.grow_from(draft.irregular, lambda at: _holds(stable, at[0]))
        self._follow_windows()
        stable = stable_stretches(draft)
        spread.erode(lambda at: _holds(stable, at[0]), _OUTLAST)
        spread.fill_holes((Motion.WANDERS,))
        self._follow_windows()
        bands = self._bands()
        if self._finds_between_cells(bands):
            bands = self._bands()
        scale = float(draft.system.scale[-1])
        draft.bands = [Band(kind, float(a) * scale, float(b) * scale) for kind, a, b in bands]
        draft.notes += [_NOTE.format(spread.count, 1 / spread.count)] * bool(bands)

    def _bands(self) -> list[Band]:
        stable = stable_stretches(self._draft)
        cuts = np.unique([*self._draft.system.box[:, -1], *stable.ravel()])
        parts = (self._between(*ends, _holds(stable, sum(ends) / 2)) for ends in pairwise(cuts))
        return _joined([band for part in parts for band in part])

    def _finds_between_cells(self, bands: list[Band]) -> bool:
        """What was seen at a value is kept, though the cells on either side are regular."""
        covered = np.reshape([band[1:] for band in bands if band.kind != UNFOLLOWED], (-1, 2))
        lost = [z for z in self._draft.irregular if not _holds(covered, z[-1])][:_MOST_LOST]
        cells = self._spread.cells_for([Job(z, z[-1:], True, _IF_LOST * _OUTLAST) for z in lost])
        self._further += [(float(cell.z[-1]), cell.kind) for cell in cells if cell.kind]
        return bool(self._further)

    def _follow_windows(self) -> None:
        """Short periods first: they have the wide windows, and lead to their own doublings."""
        for sighting in sorted(self._cycles, key=lambda sighting: sighting.closest.time):
            if self._search.known(sighting).may_hold(sighting):
                continue
            form = sighting.form
            if form.is_map or not form.angles or sighting.closest.laps <= _MOST_TURNS:
                self._unfollowed[self._spread.index_of(sighting.z)] = sighting
            if self._draft.has_warned(STABLE_LEFT) or not self._draft.options.follows_windows:
                continue
            if self._is_wide(sighting) and (fate := self._search.fate_after(sighting)):
                self._take(fate)
                self._search.forget()
        self._cycles.clear()

    def _kind_at(self, index: Index) -> str | None:
        cycle = self._unfollowed.get(index)
        is_unlisted = cycle is not None and not self._search.known(cycle).may_hold(cycle)
        return self._spread.kind_at(index) or (UNFOLLOWED if is_unlisted else None)

    def _is_wide(self, sighting: Sighting) -> bool:
        """Whether the cycle, or one of half or twice its period, attracts a little way off too."""
        width = WIDE_WINDOW * self._draft.system.range_width_at(sighting.parameters[0])
        for shift in (-width, width):
            beside = look_beside(self._observer, sighting.plain_z, sighting.parameters + shift)
            shorter, longer = sorted((beside.closest.time, sighting.closest.time))
            if beside.motion is Motion.REPEATS and is_multiple(longer, shorter):
                return True
        return False

    def _between(self, low: float, high: float, has_rival: bool) -> Iterator[Band]:
        """The bands between two values at which a stable solution begins or ends."""
        spread = self._spread
        first, last = (spread.index_of(np.array([end]))[0] for end in (low, high))
        near = [(k,) for k in range(max(first - 1, 0), min(last + 2, spread.count))]
        samples = [(spread.parameters_of(i)[0], self._kind_at(i)) for i in near]
        irregular = [i for i in near if spread.kind_at(i) or (i in spread.cells and not has_rival)]
        samples = sorted(
            (s for s in samples + self._further if low < s[0] < high), key=itemgetter(0)
        )
        if irregular and not samples:
            middle, work = np.array([(low + high) / 2]), _OUTLAST * has_rival
            (cell,) = spread.cells_for([Job(spread.cells[irregular[0]].z, middle, True, work)])
            is_unlisted = cell.motion is Motion.REPEATS and not has_rival
            samples = [(middle[0], cell.kind or (UNFOLLOWED if is_unlisted else None))]
        kinds = [kind for _, kind in samples]
        edges = [low, *((a + b) / 2 for (a, _), (b, _) in pairwise(samples)), high]
        position = 0
        for kind, run in groupby(_bridged(kinds)):
            begin, position = position, position + len(list(run))
            if kind:
                yield Band(kind, edges[begin], edges[position])


def _bridged(kinds: list[str | None]) -> list[str | None]:
    """A narrow window that a cell happened to hit takes the kind on both its sides."""
    runs = [(kind, len(list(run))) for kind, run in groupby(kinds)]
    for k in range(1, len(runs) - 1):
        (before, _), (kind, length), (after, _) = runs[k - 1 : k + 2]
        if kind in (None, UNFOLLOWED) and length == 1 and before == after:
            runs[k] = before, length
    return [kind for kind, length in runs for _ in range(length)]


def _joined(bands: list[Band]) -> list[Band]:
    joined = bands[:1]
    for band in bands[1:]:
        if (band.kind, band.low) == (joined[-1].kind, joined[-1].high):
            joined[-1] = joined[-1]._replace(high=band.high)
        else:
            joined.append(band)
    return joined


def stable_stretches(draft: DraftDiagram) -> Array:
    """A row for each, with its least and its greatest scaled parameter."""
    ends = [
        sorted((branch.nodes[span.first].z[-1], branch.nodes[span.last].z[-1]))
        for branch in draft.branches
        for span in spans_of(branch)[0]
        if span.stable
    ]
    return np.reshape(ends, (-1, 2)).clip(*draft.system.box[:, -1])


def _holds(stretches: Array, value: float) -> bool:
    return bool(((stretches[:, 0] < value) & (value < stretches[:, 1])).any())
