"""ARRP (arXiv:1305.0144) written directly in MOSEK Fusion, to copy into another optimiser.

It finds weights x with Fx = f and Gx ≤ g, and a number gamma, such that no rival's utility
μᵀy − λ yᵀQy beats that of x by more than gamma, for any mean μ = mean + Mu with ‖u‖ ≤ 1.
F has full row rank, and Q is positive definite. Solving the model needs a MOSEK licence.
"""

import numpy as np
from mosek.fusion import Domain, Expr, Model, ObjectiveSense
from scipy import linalg


def arrp(mean, M, Q, aversion, F, f, G, g):
    """Return the model. Its variables ``x`` and ``gamma`` are the answer."""
    # Portfolios are xp + Hw. Eliminating variables, unlike an orthogonal basis, keeps H sparse.
    basic, free = np.split(linalg.qr(F, mode="r", pivoting=True)[1], [len(f)])
    xp, H = np.zeros(len(mean)), np.eye(len(mean))[:, free]
    xp[basic], H[basic] = np.linalg.solve(F[:, basic], f), -np.linalg.solve(F[:, basic], F[:, free])
    k, r, m = M.shape[1], len(free), len(g) + 1
    # With z = (u, the rival's w, 1), the rows of P z are 1 and then the rival's slacks.
    U, W, last = np.split(np.eye(k + r + 1), [k, k + r])
    P = np.vstack([last, -G @ H @ W + np.outer(g - G @ xp, last)])

    model = Model("arrp")
    x, gamma, s = model.variable("x", len(mean)), model.variable("gamma"), model.variable("s")
    model.constraint("equalities", Expr.mul(F, x), Domain.equalsTo(f))
    model.constraint("inequalities", Expr.mul(G, x), Domain.lessThan(g))
    eta = model.variable("eta", Domain.greaterThan(0.0))
    xi = model.variable("xi", [m, m], Domain.greaterThan(0.0))
    tau_u = model.variable("lorentz", Domain.inQCone(m, k + 1))  # row i is (τ_i, u_i)
    risk = Expr.mul(linalg.cholesky(Q), x)
    model.constraint("s_rotated", Expr.vstack(s, 0.5, risk), Domain.inRotatedQCone())  # s ≥ xᵀQx

    # Each term is a matrix A that stands for zᵀAz: the PSD domain takes the symmetric part.
    Y = H @ W + np.outer(xp, last)  # the rival is Y z
    rival = Y.T @ (np.outer(mean, last) + M @ U) - aversion * Y.T @ Q @ Y
    corner = Expr.add(Expr.sub(gamma, Expr.mul(aversion, s)), Expr.dot(mean, x))
    row = Expr.vstack(Expr.mul(M.T.copy(), x), Expr.zeros(r), corner)
    claim = Expr.sub(Expr.mul(last.T.copy(), Expr.reshape(row, 1, k + r + 1)), rival)
    ball = Expr.mul(eta, last.T @ last - U.T @ U)
    partners = Expr.add(Expr.mul(xi, P), Expr.mul(tau_u, np.vstack([last, U])))
    nonnegative = Expr.add(ball, Expr.mul(P.T.copy(), partners))
    model.constraint("psd", Expr.sub(claim, nonnegative), Domain.inPSDCone(k + r + 1))
    model.objective("regret", ObjectiveSense.Minimize, gamma)
    return model


MEAN = np.array([0.08, 0.06, 0.05, 0.03])
VOLATILITIES = np.array([0.22, 0.16, 0.12, 0.05])
COVARIANCE = np.outer(VOLATILITIES, VOLATILITIES) * (0.3 + 0.7 * np.eye(4))
FACTOR = np.diag(VOLATILITIES) / 4
BUDGET = np.ones((1, 4)), np.ones(1)
BOUNDS = np.vstack([-np.eye(4), np.eye(4)]), np.r_[np.zeros(4), np.full(4, 0.5)]

if __name__ == "__main__":
    with arrp(MEAN, FACTOR, COVARIANCE, 2.0, *BUDGET, *BOUNDS) as model:
        model.solve()
        print("weights", model.getVariable("x").level().round(4))
        print("regret at most", model.getVariable("gamma").level()[0])
