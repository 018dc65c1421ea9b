"""The activation curve, and its fit by penalised binomial likelihood (method `ml`).

    p(a) = floor + (1 - floor) ceiling rise(a) fall(a)

`rise` and `fall` are logistics. Each is placed so that, times the ceiling, it passes 50% at its
threshold. The ceiling is 1 unless the data reject that.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import chdtri, expit, xlogy

from rgcstim.core.arrays import Bools, Floats

LOWER, LOG_RISE, UPPER, LOG_FALL, FLOOR, CEILING = range(6)
# The widths' logarithms have a weak normal prior. It keeps a step from 0 to 16 of 16 finite.
_PRIOR_SD, _PRIOR_STEPS = 1.3, 0.6
_CEILING_ALPHA = 0.01


@dataclass(frozen=True)
class Counts:
    """Responses at each amplitude, in rising order."""

    amplitude: Floats
    responses: Floats
    trials: Floats
    chance: tuple[float, float] = (0.0, 0.0)
    """Responses and trials in like windows with no pulse, which inform the floor."""

    @property
    def step(self) -> float:
        """The spacing of the amplitudes, but no finer than 61 of them would have."""
        steps = np.diff(self.amplitude)
        return float(max(np.median(steps), min(steps.sum() / 60, self.amplitude[-1] / 60)))


@dataclass(frozen=True)
class Curve:
    lower: float
    rise_width: float
    upper: float = np.inf
    fall_width: float = 1.0
    floor: float = 0.0
    ceiling: float = 1.0

    def evoked(self, amplitude: Floats) -> Floats:
        shift = -np.log(2 * self.ceiling - 1)
        rise = expit((amplitude - self.lower) / self.rise_width + shift)
        fall = expit((self.upper - amplitude) / self.fall_width + shift)
        return self.ceiling * rise * fall

    def probability(self, amplitude: Floats) -> Floats:
        return self.floor + (1 - self.floor) * self.evoked(amplitude)


@dataclass(frozen=True)
class Fit:
    counts: Counts
    theta: Floats
    """Thresholds and widths are in steps of amplitude, and the floor is its square root."""
    free: tuple[int, ...]
    cost: float
    """The negative logarithm of the penalised likelihood."""

    @property
    def falls(self) -> bool:
        return LOG_FALL in self.free

    @property
    def curve(self) -> Curve:
        step, theta = self.counts.step, self.theta.tolist()
        return Curve(
            lower=theta[LOWER] * step,
            rise_width=np.exp(theta[LOG_RISE]) * step,
            upper=theta[UPPER] * step if self.falls else np.inf,
            fall_width=np.exp(theta[LOG_FALL]) * step,
            floor=theta[FLOOR] ** 2,
            ceiling=theta[CEILING],
        )


def fit_curve(counts: Counts, fall_alpha: float) -> Fit:
    """The simplest curve that the data do not reject."""
    rising = (LOWER, LOG_RISE, FLOOR)
    fits = []
    for free in (rising, (*rising, UPPER, LOG_FALL)):
        full = _optimised(Fit(counts, _start(counts, UPPER in free, 0.98), free, np.inf))
        sagging = _optimised(
            Fit(counts, _start(counts, UPPER in free, 0.85), (*free, CEILING), np.inf)
        )
        fits.append(sagging if 2 * (full.cost - sagging.cost) > chdtri(1, _CEILING_ALPHA) else full)
    return fits[1] if 2 * (fits[0].cost - fits[1].cost) > chdtri(2, fall_alpha) else fits[0]


def polished(fit: Fit, exact: Counts) -> Fit:
    """A fit to merged amplitudes, moved to the optimum for the trials as they are."""

    def in_steps(theta: Floats, ratio: float) -> Floats:
        return theta * [ratio, 1, ratio, 1, 1, 1] + np.log(ratio) * np.array([0, 1, 0, 1, 0, 0])

    ratio = fit.counts.step / exact.step
    better = _optimised(replace(fit, counts=exact, theta=in_steps(fit.theta, ratio)))
    return replace(fit, theta=in_steps(better.theta, 1 / ratio))


def profile_interval(fit: Fit, which: int, confidence: float) -> tuple[float, float]:
    """The profile-likelihood interval of a threshold, in µA. An end that is open is NaN."""
    critical = np.sqrt(chdtri(1, 1 - confidence))
    others = tuple(i for i in fit.free if i != which)
    centre, step = fit.theta[which], fit.counts.step
    span = np.ptp(fit.counts.amplitude) / step
    known = {0.0: -critical}

    def excess(offset: float) -> float:
        if offset not in known:
            theta = fit.theta.copy()
            theta[which] = centre + offset
            cost = _optimised(replace(fit, theta=theta, free=others)).cost
            known[offset] = np.sqrt(2 * max(cost - fit.cost, 0.0)) - critical
        return known[offset]

    ends = []
    for sign in (-1, 1):
        near, far = 0.0, sign * 0.5 * max(0.6, np.sqrt(np.exp(fit.theta[which + 1])))
        while abs(far) < span and excess(far) < 0:
            near, far = far, 2 * far
        found = brentq(excess, near, far, xtol=0.01 * abs(far)) if excess(far) >= 0 else np.nan
        ends.append(float(np.maximum(centre + found, 0.0) * step))
    return ends[0], ends[1]


def deviance(counts: Counts, probability: Floats) -> float:
    k, n = counts.responses, counts.trials
    p = np.clip(probability, 1e-9, 1 - 1e-9)
    return float(2 * np.sum(xlogy(k, k / (n * p)) + xlogy(n - k, (n - k) / (n * (1 - p)))))


def _start(counts: Counts, falls: bool, ceiling: float) -> Floats:
    """The best of a coarse grid, since the likelihood can have several peaks."""
    x = counts.amplitude / counts.step
    middles = (x[1:] + x[:-1]) / 2
    places = np.r_[x[0] - 2, middles[:: 1 + len(x) // 40], x[-1] + 2]
    widths = np.array([0.7, 3.0])
    rise = expit((x - places[:, None, None]) / widths[:, None])
    fall = 1 - rise if falls else np.ones((1, 2, len(x)))

    def p(levels: Bools) -> Floats:
        return 0.02 + 0.98 * ceiling * rise[:, None, :, levels] * fall[None, :, :, levels]

    hits, misses = counts.responses, counts.trials - counts.responses
    score = np.log(p(hits > 0)) @ hits[hits > 0] + np.log(1 - p(misses > 0)) @ misses[misses > 0]
    lower, upper, width = np.unravel_index(score.argmax(), score.shape)
    log_width = np.log(widths[width])
    top = 1.0 if ceiling > 0.9 else ceiling
    return np.array(
        [places[lower], log_width, places[upper] if falls else 1e9, log_width, 0.1, top]
    )


def _optimised(fit: Fit) -> Fit:
    counts, free = fit.counts, list(fit.free)
    x = counts.amplitude / counts.step
    span = x[-1] - x[0]
    place, width = (x[0] - span, x[-1] + span), (np.log(0.02), np.log(span + 1))
    bounds = np.array([place, width, place, width, (0.003, 0.7), (0.55, 1.0)])[free]
    # The optimiser works best when every parameter is about equally well determined.
    scale = np.array([1.0, 1.0, 1.0, 1.0, 0.1, 0.1])[free]
    theta = fit.theta.copy()

    def cost(values: Floats) -> tuple[float, Floats]:
        theta[free] = values * scale
        value, gradient = _cost(theta, x, counts, fit.falls)
        return value, gradient[free] * scale

    start = np.clip(theta[free], *bounds.T) / scale
    result = minimize(
        cost, start, jac=True, method="L-BFGS-B", bounds=bounds / scale[:, None], tol=1e-8
    )
    theta[free] = result.x * scale
    return replace(fit, theta=theta, cost=float(result.fun))


def _cost(theta: Floats, x: Floats, counts: Counts, falls: bool) -> tuple[float, Floats]:
    lower, log_rise, upper, log_fall, root_floor, ceiling = theta.tolist()
    floor, shift = root_floor**2, -math.log(2 * ceiling - 1)
    widths = np.exp(theta[[LOG_RISE, LOG_FALL]])
    z = np.array([x - lower, upper - x]) / widths[:, None]
    limbs = expit(z + shift)
    evoked = ceiling * limbs[0] * limbs[1]
    p = floor + (1 - floor) * (1 - 1e-6) * evoked
    misses = counts.trials - counts.responses
    chance, windows = counts.chance
    of_rise, of_fall = ((w - math.log(_PRIOR_STEPS)) / _PRIOR_SD for w in (log_rise, log_fall))
    value = (
        -(counts.responses.dot(np.log(p)) + misses.dot(np.log1p(-p)))
        - (chance * math.log(floor) + (windows - chance) * math.log1p(-floor))
        + 0.5 * (of_rise**2 + falls * of_fall**2)
    )
    by_p = misses / (1 - p) - counts.responses / p
    by_log_evoked = by_p * (1 - floor) * evoked
    by_limbs = by_log_evoked * (1 - limbs)
    by_floor = by_p.dot(1 - evoked) - chance / floor + (windows - chance) / (1 - floor)
    rise_sum, fall_sum = by_limbs.sum(axis=1).tolist()
    return value, np.array(
        [
            -rise_sum / widths[0],
            -by_limbs[0].dot(z[0]) + of_rise / _PRIOR_SD,
            fall_sum / widths[1],
            -by_limbs[1].dot(z[1]) + falls * of_fall / _PRIOR_SD,
            2 * root_floor * by_floor,
            by_log_evoked.sum() / ceiling - 2 * (rise_sum + fall_sum) / (2 * ceiling - 1),
        ]
    )
