"""Bayesian ridge and logistic regression, in which the rows decide how far each block of slopes is shrunk.

The slopes of a block share one normal prior, whose precision is set by MacKay's (1992) evidence updates. A
curve or product that the rows do not support is shrunk to nothing, so nothing has to be cross-validated.
"""

from typing import NamedTuple

import numpy as np

from orderlearn.network.hybrid.families import log_softmax

ROUNDS = 4  # of evidence updates
NEWTON_STEPS = 25
LEAST_NOISE = 1e-7  # of the variance, so that an exact relation keeps a finite density


class Ridge(NamedTuple):
    slopes: np.ndarray  # [feature, output]
    precision: np.ndarray  # [feature]: of its prior, as a multiple of the noise's
    freedom: np.ndarray  # [feature]: how far the rows determine its slope, from 0 to 1
    inverse: np.ndarray  # of the penalised moments


def ridge(
    x: np.ndarray, y: np.ndarray, weights: np.ndarray, block: np.ndarray, start: Ridge | None, rounds: int
) -> Ridge:
    """Regress y [output, row] on x [feature, row]. Block 0 is the intercept, which is not shrunk."""
    moments, cross, squares = _moments(x, weights), x @ (y * weights).T, (y**2 @ weights).sum()
    precision = np.where(block == 0, 1e-9, 3.0) if start is None else start.precision
    for left in range(rounds, -1, -1):
        inverse = _inverse(moments + np.diag(precision))
        slopes = inverse @ cross
        freedom = (1 - precision * inverse.diagonal()).clip(0)
        if left:
            residual = squares - (slopes * (2 * cross - moments @ slopes)).sum()
            noise = max(residual, LEAST_NOISE * squares, 1e-12) / max(weights.sum() - freedom.sum(), 1)
            precision = _updated(block, freedom, (slopes**2).sum(axis=1) / noise).clip(1e-5)
            precision[block == 0] = 1e-9
    return Ridge(slopes, precision, freedom, inverse)


def left_out(fit: Ridge, x: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The residuals [output, row] that each case would have, had it been left out of the regression."""
    leverage = weights * np.vecdot(x.T @ fit.inverse, x.T)
    return (y - fit.slopes.T @ x) / (1 - leverage).clip(0.05)


def logistic(
    x: np.ndarray, states: np.ndarray, weights: np.ndarray, block: np.ndarray, contrasts: np.ndarray
) -> np.ndarray:
    """The slopes [feature, state] of a multinomial logistic regression, by Newton's method.

    They are combinations of the `contrasts` [contrast, state], and `block` is [contrast, feature].
    """
    shape = block.shape
    block = block.ravel()
    chosen = states == np.arange(contrasts.shape[1])[:, None]
    precision = np.where(block == 0, 0.02, 1.0)
    slopes = np.zeros(shape)
    slopes[:, 0] = contrasts @ np.log(chosen @ weights + 0.5)

    def loss(slopes: np.ndarray) -> tuple[float, np.ndarray]:
        logs = log_softmax(contrasts.T @ slopes @ x)
        return precision @ slopes.ravel() ** 2 / 2 - (logs * chosen).sum(axis=0) @ weights, np.exp(logs)

    for turn in range(NEWTON_STEPS):
        before, chances = loss(slopes)
        gradient = (contrasts @ ((chosen - chances) * weights) @ x.T).ravel() - precision * slopes.ravel()
        by_state = np.array([_moments(x, each * weights) for each in chances])
        means = ((contrasts @ chances * np.sqrt(weights))[:, None] * x).reshape(len(block), -1)
        hessian = np.tensordot(contrasts[:, None] * contrasts, by_state, 1).swapaxes(1, 2)
        inverse = _inverse(hessian.reshape(len(block), -1) - means @ means.T + np.diag(precision))
        step = (inverse @ gradient).reshape(shape)
        while loss(slopes + step)[0] > before + 1e-6:
            step /= 2
        slopes += step
        if turn > ROUNDS and gradient @ step.ravel() < 0.1:
            break
        if 1 < turn <= ROUNDS:
            freedom = (1 - precision * inverse.diagonal()).clip(0)
            precision = np.where(block == 0, 0.02, _updated(block, freedom, slopes.ravel() ** 2).clip(0.01))
    return slopes.T @ contrasts


def _moments(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    rooted = x * np.sqrt(weights)  # NumPy multiplies a matrix by its own transpose in half the time
    return rooted @ rooted.T


def _inverse(matrix: np.ndarray) -> np.ndarray:
    """By its Cholesky factor, which is much quicker, unless rounding has left it without one."""
    from scipy.linalg import lapack  # slow to import

    factor, failed = lapack.dpotrf(matrix)
    if failed:
        return np.linalg.pinv(matrix, hermitian=True)
    root, _ = lapack.dtrtri(factor)
    return root @ root.T


def _updated(block: np.ndarray, freedom: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """Each slope's next precision: its block's degrees of freedom, over their squared slopes."""
    return ((np.bincount(block, freedom) + 1e-6) / (np.bincount(block, squares) + 1e-12))[block]
