"""Replace a pair of large quadratic forms by a small pair with nearly the same joint law."""

import numpy as np
from scipy.linalg import orth

from analytic.quadratic import Array, FormPair, QuadraticForm, covariance

_KRYLOV_DEPTH = 3
_FIRST_RANK = 6
_REACH = 6.0


def reduced(pair: FormPair, tolerance: float = 1e-4) -> FormPair:
    """Return a pair in few Gaussian variables that has the crossing rates of `pair`.

    The forms are projected on a subspace, and two further Gaussian variables stand for all that is left out,
    so the means and covariances stay exact. The subspace holds the images of the linear parts under a few
    products of the matrices, and the matrices' leading eigenvectors. It grows until `tolerance` is met.

    Parameters
    ----------
    pair : FormPair
    tolerance : float
        The relative change allowed in a rate six standard deviations from the mean. Farther out the change grows
        about as the cube of the level. Zero returns `pair` itself.
    """
    _, vectors, matrices = pair.coefficients
    size = vectors.shape[1]
    if tolerance <= 0 or size <= 2 * _FIRST_RANK + 16:
        return pair
    scale = np.array([pair.signal.std(), pair.rate.std()])
    vectors, matrices = vectors / scale[:, None], matrices / scale[:, None, None]
    squares = np.array([pair.signal.square, pair.rate.square / 4]) / scale[:, None, None] ** 2
    # A crossing tilts the signal to the level but the rate only to a typical speed, so the rate counts for less.
    matrices[1] /= 2
    traces = np.einsum("aij,bij->ab", squares, matrices)
    depth = _KRYLOV_DEPTH
    krylov = _krylov_basis(vectors, matrices, depth)
    beside = squares.sum(axis=0)
    beside -= krylov @ (krylov.T @ beside)
    beside -= (beside @ krylov) @ krylov.T
    leading, rank = np.empty((size, 0)), _FIRST_RANK
    while krylov.shape[1] + rank + 2 < size:
        if 2 * rank > leading.shape[1] < size:
            leading = _leading_directions(beside, min(size, 4 * rank))
        basis = orth(np.hstack([krylov, leading[:, :rank]]), 1e-8)
        small = basis.T @ matrices @ basis
        lost = np.abs(traces - np.einsum("aij,bij->ab", small @ small, small))
        if _REACH**3 / 6 * np.sum(lost * [[1, 3], [3, 1]]) < tolerance:
            # Small third cumulants are only a screen: they also vanish where eigenvalues pair off in sign.
            projected = _projected(pair, basis)
            if _agree(pair, projected, tolerance):
                return projected
            depth += 1
            krylov = _krylov_basis(vectors, matrices, depth)
        rank += rank // 3
    return pair


def _agree(whole: FormPair, small: FormPair, tolerance: float) -> bool:
    """Compare the generating functions at the saddlepoints of far crossings: they differ as the log rates do."""
    forms = (small.signal, small.rate)
    scores = np.array([(level, speed) for level in (-_REACH, _REACH) for speed in (-1.5, 1.5)] + [(0, -3), (0, 3)])
    goals = [form.mean() for form in forms] + scores * [form.std() for form in forms]
    points, tilt, found = small.minimise(goals, np.zeros_like(goals), decrement=1e-2)
    # Where a tail is much thinner than a Gaussian one, look only as far as the same rarity.
    rarity = np.maximum(np.sum(points * goals, axis=1) - tilt.value, 1e-300)
    points = (points * np.minimum(1, (_REACH**2 / 2 + 2) / rarity)[:, None])[found]
    return all(abs(whole.cgf(*point) - small.cgf(*point)) < tolerance for point in points)


def _leading_directions(matrix: Array, count: int) -> Array:
    """Approximate the leading eigenvectors of a positive matrix by subspace iteration from its largest columns."""
    basis = np.linalg.qr(matrix[:, np.argsort(-np.diag(matrix))[:count]])[0]
    for _ in range(3):
        basis = np.linalg.qr(matrix @ basis)[0]
    return basis @ np.linalg.eigh(basis.T @ matrix @ basis)[1][:, ::-1]


def _krylov_basis(vectors: Array, matrices: Array, depth: int) -> Array:
    """Span the coefficients of (sA + tB)**k (sa + tb) as a polynomial in s and t, for every k up to `depth`."""
    terms, found = vectors, [vectors]
    for _ in range(depth):
        by_signal, by_rate = terms @ matrices
        terms = np.pad(by_signal, ((0, 1), (0, 0))) + np.pad(by_rate, ((1, 0), (0, 0)))
        found.append(terms)
    return orth(np.vstack(found).T, 1e-10)


def _projected(pair: FormPair, basis: Array) -> FormPair:
    forms = [pair.signal, pair.rate]
    kept = [QuadraticForm(0.0, form.linear @ basis, basis.T @ form.matrix @ basis) for form in forms]
    scale = np.array([form.std() for form in forms])
    values, vectors = np.linalg.eigh((covariance(forms) - covariance(kept)) / np.outer(scale, scale))
    remainders = scale[:, None] * vectors * np.sqrt(np.maximum(values, 0))
    return FormPair(
        *(
            QuadraticForm(form.mean() - part.mean(), np.concatenate([part.linear, rest]), np.pad(part.matrix, (0, 2)))
            for form, part, rest in zip(forms, kept, remainders, strict=True)
        )
    )
