"""skglm's sparse group LASSO, on standardised columns."""

import numpy as np

GROUPS, RATIOS, LAMBDAS = np.arange(120) // 8, (0.05, 0.5, 0.95), (0.5, 0.2, 0.05, 0.02)


def draw() -> tuple[np.ndarray, np.ndarray]:
    random = np.random.RandomState(0)
    X = random.standard_normal((60, GROUPS.size)) + 0.5 * random.standard_normal((60, 1))
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    return X, X[:, [0, 1, 2, 9]] @ [1, -1, 0.5, 1] + random.standard_normal(60)


def path(X: np.ndarray, y: np.ndarray, groups: np.ndarray, ratio: float, lams: np.ndarray, tol: float) -> np.ndarray:
    """The coefficients, shape (p, L), with warm starts. `groups` count up from 0, and X is standardised."""
    from skglm.datafits import QuadraticGroup
    from skglm.penalties import WeightedL1GroupL2
    from skglm.solvers import GroupBCD

    starts = np.searchsorted(groups, np.arange(groups.max() + 2)).astype(np.int32)
    columns, X, y = np.arange(groups.size, dtype=np.int32), np.asfortranarray(X), y - y.mean()
    solver = GroupBCD(tol=tol, max_iter=1000, fit_intercept=False, ws_strategy="fixpoint", warm_start=True)
    beta, found = np.zeros(groups.size), []
    for lam in lams:
        weights = (1 - ratio) * np.sqrt(np.diff(starts)), np.full(groups.size, ratio)
        penalty = WeightedL1GroupL2(lam, *weights, starts, columns)
        beta = solver.solve(X, y, QuadraticGroup(starts, columns), penalty, beta, X @ beta)[0]
        found.append(beta.copy())
    return np.array(found).T


def ask() -> dict[str, np.ndarray]:
    return {str(ratio): path(*draw(), GROUPS, ratio, np.array(LAMBDAS), 1e-13) for ratio in RATIOS}
