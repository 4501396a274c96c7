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
    so the means and covariances stay exact. The subspace holds the images of the linear parts under up to
    three products of the matrices, and as many of the matrices' leading eigenvectors as `tolerance` asks for.

    Parameters
    ----------
    pair : FormPair
    tolerance : float
        The relative change in a rate, six standard deviations from the mean, that the third cumulants left out may
        cause. The change grows as the cube of the level. Zero returns `pair` itself.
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
    krylov = _krylov_basis(vectors, matrices)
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
            return _projected(pair, basis)
        rank += rank // 3
    return pair


def _leading_directions(matrix: Array, count: int) -> Array:
    """Approximate the leading eigenvectors of a positive matrix by subspace iteration from its largest columns."""
    basis = np.linalg.qr(matrix[:, np.argsort(-np.diag(matrix))[:count]])[0]
    for _ in range(3):
        basis = np.linalg.qr(matrix @ basis)[0]
    return basis @ np.linalg.eigh(basis.T @ matrix @ basis)[1][:, ::-1]


def _krylov_basis(vectors: Array, matrices: Array) -> Array:
    """Span the coefficients of (sA + tB)**k (sa + tb) as a polynomial in s and t, for every k up to the depth."""
    terms, found = vectors, [vectors]
    for _ in range(_KRYLOV_DEPTH):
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
