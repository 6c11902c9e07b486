"""Chooses a map's weights, memory and radius from reports that were held out of it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

from adrs.rss.arrays import Floats, Ints, lengths
from adrs.rss.belief import Estimate, chances, draw, summarise
from adrs.rss.evidence import NEED_A_VISIT, USUAL_WEIGHTS, Evidence, misfit_of
from adrs.rss.fields import Smoother, fit_fields
from adrs.rss.following import Follower
from adrs.rss.ground import Ground, Samples
from adrs.rss.holdouts import Holdout, by_trips
from adrs.rss.progress import Track
from adrs.rss.settings import CONFIDENCE, LEAST_KNOWN, Cut, Settings, Validation, Weighing

_LEAST_SCORED = 30
_RIVALS = 600  # cells that stand for the whole grid while weights are fitted
_OTHER_HANDSET_DB = 2
_CUTS = (10, 6, 4, 3, LEAST_KNOWN)  # counts of transmitters at which the radius is measured
_CUT_SCORED = 120  # reports per fold, at each
_LEAST_HIGH_MISFIT = 0.6  # a few levels fit some cell closely by luck alone
_MEMORIES_S = (3, 10)
_USUAL = Weighing()
# Where no building was entered: surveyed ground is not favoured, a faint report counts in full
# towards indoors, and the radius allows for errors that validation could not see.
_UNENTERED_WEIGHTS = dict.fromkeys(NEED_A_VISIT, 0) | {"offset": 1.5}
_UNENTERED_RADIUS = 1.3


@dataclass(frozen=True)
class _Trial:
    row: int
    cells: Ints  # drawn rivals
    kinds: Floats  # their evidence less the true cell's, cells by kinds
    base: Floats  # log odds before any evidence, with how many cells each rival stands for
    misfit: float


def _high(misfits: list[float]) -> float:
    return round(max(float(np.quantile(misfits, 0.95)), _LEAST_HIGH_MISFIT), 3)


class Tuner:
    def __init__(self, ground: Ground, smoother: Smoother, track: Track) -> None:
        self._ground, self._samples, self._smoother = ground, ground.samples, smoother
        self._grid, self._track = smoother.grid, track
        self._true_cells = self._grid.cells_of(ground.samples)
        self._random = np.random.default_rng(0)
        # Outdoor reports cannot tell how to weigh buildings that nobody has entered.
        self._unentered = self._grid.inside & ~ground.samples.inside.any()
        self._allowance = _UNENTERED_RADIUS if self._unentered.any() else 1

    def settings(self, holdouts: list[Holdout], trips: Ints, times: Floats) -> Settings:
        sizes = np.diff(self._samples.levels.indptr)
        fewest = int(np.quantile(sizes, 0.02))
        short_below = fewest if fewest >= 8 else 0
        folds = [(self._fit(held.kept), held) for held in self._track(holdouts, "Trial maps")]
        trials = self._trials(folds, "Weighing evidence")
        if len(trials) < _LEAST_SCORED:
            return Settings()
        # One pass with one handset says too little about other days to narrow a radius on.
        least_scale = 0.5 if by_trips(trips) else 1
        whole, errors = self._weigh(trials, least_scale)
        short = _USUAL
        if short_below:
            cut = self._trials(folds, "Short reports", fewest)
            short = self._weigh(cut, least_scale)[0]
        median, p90 = np.quantile(errors, [0.5, 0.9]).round(1)
        scores = Validation(
            reports=len(errors), by_trips=by_trips(trips), median_m=median, p90_m=p90
        )
        chosen = Settings(whole=whole, short=short, short_below=short_below, validation=scores)
        count = max(int(np.median(sizes)), LEAST_KNOWN)
        usual = Cut(count=count, misfit=_high([trial.misfit for trial in trials]))
        cuts = self._cuts(folds, chosen, usual)
        return chosen.model_copy(update={"cuts": cuts, **self._following(folds, whole, times)})

    def _fit(self, kept: Samples) -> Evidence:
        return Evidence(self._grid, fit_fields(self._smoother, kept, self._ground.sources), kept)

    def _trials(
        self, folds: list[tuple[Evidence, Holdout]], label: str, cut_below: int = 0
    ) -> list[_Trial]:
        trials, usual = [], _USUAL.vector
        cases = [(evidence, row) for evidence, held in folds for row in held.scored]
        for evidence, row in self._track(cases, label):
            sources, dbm = self._samples.heard(row, evidence.surveyed)
            if len(sources) < LEAST_KNOWN:
                continue
            strongest = int(self._random.integers(4, cut_below)) if cut_below else None
            sources, dbm = self._as_heard(sources, dbm, strongest)
            kinds = evidence.of(sources, dbm)
            scores = usual @ kinds
            proposal = (chances(0.8 * scores) + chances(0.25 * scores)) / 2
            cells = draw(proposal, _RIVALS)
            against = kinds[:, cells].T - kinds[:, self._true_cells[row]]
            prior = self._grid.even[cells] - self._grid.even[self._true_cells[row]]
            base = prior - np.log(proposal[cells] * _RIVALS)
            misfit = misfit_of(kinds[:, scores.argmax()], len(sources))
            trials.append(_Trial(row, cells, against, base, misfit))
        return trials

    def _weigh(self, trials: list[_Trial], least_scale: float) -> tuple[Weighing, Floats]:
        weights = self._likeliest(trials)
        estimates = []
        for trial in trials:
            odds = chances(trial.kinds @ weights + trial.base)
            belief = np.asarray(np.bincount(trial.cells, odds, len(self._grid)), float)
            estimates.append(self._summarise(belief))
        errors, scale = self._judge(estimates, [trial.row for trial in trials])
        scale = max(scale, least_scale) * self._allowance
        named = dict(zip(USUAL_WEIGHTS, weights.round(4).tolist(), strict=True))
        return Weighing(weights=named, radius_scale=scale), errors

    def _likeliest(self, trials: list[_Trial]) -> Floats:
        """The weights under which the true cells are most probable. The problem is convex."""
        kinds = np.array([trial.kinds for trial in trials])
        bases = np.array([t.base - 100 * self._unentered[t.cells] for t in trials], np.float32)
        usual = _USUAL.vector

        def cost(weights: Floats) -> tuple[float, Floats]:
            scores = kinds @ weights.astype(np.float32) + bases
            totals = np.logaddexp(0, logsumexp(scores, axis=1))
            shares = np.exp(np.maximum(scores - totals[:, None], -40))
            slope = shares.ravel() @ kinds.reshape(-1, len(usual)) + 10 * (weights - usual)
            value = totals.sum(dtype=float) + 5 * ((weights - usual) ** 2).sum()
            return value / len(trials), slope / len(trials)

        fixed = _UNENTERED_WEIGHTS if self._unentered.any() else {}
        bounds = [(fixed.get(kind, 0), fixed.get(kind, 4)) for kind in USUAL_WEIGHTS]
        return np.asarray(minimize(cost, usual, jac=True, bounds=bounds, tol=1e-6).x)

    def _judge(self, estimates: list[Estimate], rows: list[int]) -> tuple[Floats, float]:
        """Errors, and the factor that makes spreads hold them as often as a radius claims."""
        errors = lengths(np.array([e.point for e in estimates]) - self._samples.points[rows])
        ratios = errors / [estimate.spread_m for estimate in estimates]
        share = min(CONFIDENCE * (1 + 1 / len(rows)), 1)
        return errors, round(float(np.quantile(ratios, share, method="higher")), 3)

    def _cuts(
        self, folds: list[tuple[Evidence, Holdout]], chosen: Settings, usual: Cut
    ) -> list[Cut]:
        """A report's strongest few leave more doubt than their evidence shows."""
        cuts = [usual]
        cases = [(evidence, row) for evidence, held in folds for row in held.scored[:_CUT_SCORED]]
        for count in self._track([n for n in _CUTS if n < usual.count], "Fewer transmitters"):
            weighing, rows, estimates, misfits = chosen.weighing(count), [], [], []
            for evidence, row in cases:
                sources, dbm = self._samples.heard(row, evidence.surveyed)
                if len(sources) >= count:
                    scores = evidence.scores(weighing.vector, *self._as_heard(sources, dbm, count))
                    rows.append(row)
                    estimates.append(self._summarise(chances(scores.odds)))
                    misfits.append(scores.misfit)
            if len(rows) >= _LEAST_SCORED:
                scale = self._judge(estimates, rows)[1] * self._allowance
                # Each is a small sample, and fewer transmitters are never the more trustworthy.
                widening = round(max(scale / weighing.radius_scale, cuts[0].widening), 3)
                cuts.insert(0, Cut(count=count, widening=widening, misfit=_high(misfits)))
        return cuts

    def _as_heard(self, sources: Ints, dbm: Floats, strongest: int | None) -> tuple[Ints, Floats]:
        """By another handset."""
        kept = np.argsort(-dbm, kind="stable")[:strongest]
        return sources[kept], dbm[kept] + self._random.normal(0, _OTHER_HANDSET_DB)

    def _summarise(self, belief: Floats) -> Estimate:
        return summarise(self._grid, belief, self._ground.footprints)

    def _following(
        self, folds: list[tuple[Evidence, Holdout]], whole: Weighing, times: Floats
    ) -> dict[str, float]:
        runs = [(evidence, run) for evidence, held in folds for run in held.runs]
        if len(runs) < 4:
            return {}
        speed = round(max(float(np.median([*self._speeds(runs, times)] or [0])), 1.5), 2)
        rows: list[int] = []
        estimates: dict[float, list[Estimate]] = {memory: [] for memory in _MEMORIES_S}
        for evidence, run in self._track(runs, "Following trips"):
            followers = {memory: Follower(self._grid, speed, memory) for memory in _MEMORIES_S}
            for row in run:
                heard = self._samples.heard(row, evidence.surveyed)
                if len(heard[0]) >= LEAST_KNOWN:
                    rows.append(row)
                    scores = evidence.scores(whole.vector, *heard)
                    for memory, follower in followers.items():
                        belief = follower.step(scores.odds, scores.prior, times[row])
                        estimates[memory].append(self._summarise(belief))
        if len(rows) < _LEAST_SCORED:
            return {}
        judged = {memory: self._judge(found, rows) for memory, found in estimates.items()}
        best = min(judged, key=lambda memory: judged[memory][0].mean())
        # A few runs are a small sample, so they may widen the radius but not narrow it.
        scale = round(max(judged[best][1] / whole.radius_scale, 1), 3)
        return {"speed_m_s": speed, "memory_s": float(best), "followed_scale": scale}

    def _speeds(self, runs: list[tuple[Evidence, Ints]], times: Floats) -> Iterator[float]:
        for _, run in runs:
            for start, end in zip(run, run[5:], strict=False):
                if times[end] > times[start]:
                    moved = lengths(self._samples.points[end] - self._samples.points[start])
                    yield min(float(moved / (times[end] - times[start])), 50)
