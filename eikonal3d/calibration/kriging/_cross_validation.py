"""Judges a covariance by how well each event's residuals are predicted from the other events', and finds the best."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.calibration.kriging.settings import PARAMETERS, KrigingSettings
from eikonal3d.calibration.kriging.variogram import LENGTHS_KM, variogram_of
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.traveltime.corrections._field import Kriging, choose_knots, clusters, each_left_out
from eikonal3d.traveltime.corrections.kriged import Covariance, Kriged

# Those of Murphy et al. (2006, sections 6.2.2 and 6.3.3). They settle whatever the data leave open.
_PUBLISHED_SIGMAS = {"station": 1.5, "common": 1.5, "time-term": 1.5, "time-factor": 0.01, "mislocation": 5.0}
_PUBLISHED = {"length_km": 400.0, "depth_length_km": 40.0, "nugget_s": 0.5}
_BOUNDS = {"length_km": LENGTHS_KM, "depth_length_km": (5.0, 2000.0), "nugget_s": (0.02, 30.0)}

_OUTLYING_SIGMAS, _MEDIAN_CHI_SQUARED = 3.0, 0.455
# The search runs on a sample: patches of one station's neighbouring sources, or else whole events.
_PATCH_PICKS, _MOST_PATCHES, _PICKS_IN_PATCHES = 120, 80, 6000
_SAMPLE_PICKS, _SAMPLE_KNOTS = 3000, 150
_TRIALS_A_PARAMETER = 12
# Twice the log likelihood that a third dimension must gain.
_WORTH_A_DIMENSION = 4.0


@dataclass(frozen=True, eq=False)
class Problem:
    """A layer to fit to `values_s`, what earlier layers leave of its residuals.

    `known_s` is the standard deviation that each pick is known to have, before any nugget.
    """

    layer: Kriged
    values_s: Floats
    known_s: Floats
    event: Integers

    def with_covariance(self, covariance: Covariance) -> "Problem":
        return replace(self, layer=replace(self.layer, covariance=covariance))

    def take(self, rows: Integers) -> "Problem":
        layer = replace(self.layer, residuals=self.layer.residuals.take(rows))
        return Problem(layer, self.values_s[rows], self.known_s[rows], self.event[rows])

    @property
    def noise_s(self) -> Floats:
        return np.hypot(self.known_s, self.layer.covariance.nugget_s)

    def independent_parts(self) -> list[Integers]:
        """The rows that share a field."""
        if self.layer.method == "station":
            return list(self.layer.residuals.by_site().values())
        return [np.arange(len(self.event))]

    def left_out(self, parts: list[Integers], noise_s: Floats, most_knots: int) -> tuple[Floats, Floats]:
        """Each value less its prediction from other events, and the variance that is expected of that."""
        samples, (misfit_s, variance) = self.layer.own_samples(), np.zeros((2, len(noise_s)))
        for rows in parts:
            own = samples.take(rows)
            if self.layer.method == "station" and len(rows) <= most_knots:
                misfit_s[rows], variance[rows] = each_left_out(own, self.values_s[rows], noise_s[rows])
                continue
            kriging = Kriging(own, self.values_s[rows], noise_s[rows], choose_knots(own, most_knots))
            misfit_s[rows], variance[rows] = kriging.left_out(self.event[rows])
        return misfit_s, variance


def published_covariance(method: str) -> Covariance:
    return Covariance(_PUBLISHED_SIGMAS[method], **_PUBLISHED)


def choose_covariance(problem: Problem, settings: KrigingSettings) -> Covariance:
    """The variogram's parameters, improved by cross-validation unless `settings` say otherwise."""
    given = settings.given
    start = replace(from_variogram(problem), **given)
    free = [name for name in PARAMETERS if name not in given]
    is_settled = settings.choose == "variogram" or free == ["depth_length_km"]
    if settings.dimensions == 2 or (is_settled and not settings.dimensions and "depth_length_km" in free):
        start, free = (
            replace(start, depth_length_km=np.inf),
            [name for name in free if name != "depth_length_km"],
        )
    if settings.choose == "variogram" or not free:
        return start
    search = _Search(*_sample(problem))
    best = search.improved(start, free)
    if "depth_length_km" in free and not settings.dimensions:
        flat = replace(best, depth_length_km=np.inf)
        if search.score(flat) < search.score(best) + _WORTH_A_DIMENSION:
            return flat
    return best


def from_variogram(problem: Problem) -> Covariance:
    """The variogram's fit, with the published parameters where it has nothing to say."""
    published = published_covariance(problem.layer.method)
    fitted = variogram_of(problem.layer.residuals, problem.values_s).fit()
    if fitted is None:
        return published
    # Simple kriging has a mean of zero, so the field must also hold each station's mean, which no variogram sees.
    field_s2 = max(
        fitted.sigma**2, float(np.median(problem.values_s**2)) / _MEDIAN_CHI_SQUARED - fitted.nugget_s**2
    )
    nugget_s2 = max(fitted.nugget_s**2 - float(np.median(problem.known_s**2)), fitted.nugget_s**2 / 25)
    unit = problem.with_covariance(replace(published, sigma=1, length_km=fitted.length_km))
    sigma = np.sqrt(field_s2 / max(unit.layer.own_samples().prior_variance().mean(), 1e-12))
    return replace(published, sigma=sigma, length_km=fitted.length_km, nugget_s=np.sqrt(nugget_s2))


def _sample(problem: Problem) -> tuple[Problem, list[Integers]]:
    """A part of `problem` that is quick to solve, and its rows that share a field."""
    random = np.random.default_rng(0)
    if problem.layer.method != "station":
        order = np.argsort(random.permutation(problem.event.max() + 1)[problem.event], kind="stable")
        rows = np.sort(order[:_SAMPLE_PICKS])
        return problem.take(rows), [np.arange(len(rows))]
    direction = WGS84.direction(problem.layer.residuals.latitude, problem.layer.residuals.longitude)
    patches = [
        random.permutation(rows[patch])[: 2 * _PATCH_PICKS]
        for rows in problem.independent_parts()
        for patch in clusters(direction[rows], -(-len(rows) // _PATCH_PICKS))
    ]
    sizes = np.array([len(patch) for patch in patches])
    order = random.choice(len(sizes), min(len(sizes), _MOST_PATCHES), replace=False, p=sizes / sizes.sum())
    order = order[np.cumsum(sizes[order]) <= _PICKS_IN_PATCHES]
    rows = np.concatenate([patches[number] for number in order])
    return problem.take(rows), np.split(np.arange(len(rows)), np.cumsum(sizes[order])[:-1])


@dataclass(frozen=True, eq=False)
class _Search:
    problem: Problem
    parts: list[Integers]

    def score(self, covariance: Covariance) -> float:
        """Minus twice the log probability of the left-out residuals, under a Gaussian with heavy tails."""
        problem = self.problem.with_covariance(covariance)
        knots = 2 * _PATCH_PICKS if problem.layer.method == "station" else _SAMPLE_KNOTS
        misfit_s, variance = problem.left_out(self.parts, problem.noise_s, knots)
        excess = misfit_s**2 / variance / _OUTLYING_SIGMAS**2
        tamed = _OUTLYING_SIGMAS**2 * (np.minimum(excess, 1) + np.log(np.maximum(excess, 1)))
        return float(np.sum(tamed + np.log(variance)))

    def improved(self, start: Covariance, free: list[str]) -> Covariance:
        """The best values of the `free` parameters, under a weak log-normal prior about the published ones."""
        published = published_covariance(self.problem.layer.method)
        bounds = _BOUNDS | {"sigma": (published.sigma / 300, published.sigma * 30)}
        least, most = np.log([bounds[name] for name in free]).T
        first, prior = (np.log([getattr(values, name) for name in free]) for values in (start, published))

        def covariance(logs: Floats) -> Covariance:
            return replace(start, **dict(zip(free, np.exp(logs.clip(least, most)), strict=True)))

        def cost(logs: Floats) -> float:
            return self.score(covariance(logs)) + float(np.sum((logs - prior) ** 2))

        steps = np.where(np.array(free) == "nugget_s", 0.15, 0.7) * np.where(first < prior, 1, -1)
        simplex = first.clip(least, most) + np.vstack([np.zeros(len(free)), np.diag(steps)])
        options = {
            "initial_simplex": simplex,
            "maxfev": _TRIALS_A_PARAMETER * len(free),
            "fatol": 1,
            "xatol": 0.2,
        }
        return covariance(minimize(cost, simplex[0], method="Nelder-Mead", options=options).x)
