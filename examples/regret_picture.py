"""Draw the tutorial's picture of regret: python examples/regret_picture.py docs/images/regret.png

Needs rrcone[report].
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

import rrcone as rr

FORECASTS = {"boom": [0.10, 0.07, 0.04], "slump": [0.00, 0.01, 0.04]}
BLUE, ORANGE, GREY = "#1f5fa8", "#b8560f", "#555555"


def draw() -> Figure:
    """Plot each forecast's regret as the portfolio moves from bonds to shares."""
    means = np.array(list(FORECASTS.values()))
    outlooks = rr.Scenarios(means, np.diag([0.16, 0.12, 0.05]) ** 2)
    best = rr.minimax_regret(rr.MaxReturn(), outlooks)
    shares = np.linspace(0, 1, 101)
    mixes = np.array([shares, np.zeros_like(shares), 1 - shares])
    boom, slump = 100 * (means.max(axis=1, keepdims=True) - means @ mixes)

    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot(100 * shares, np.maximum(boom, slump), color="#dddddd", linewidth=9)
    axes.plot(100 * shares, boom, color=BLUE)
    axes.plot(100 * shares, slump, color=ORANGE)
    axes.text(68, 0.5, "Regret in a boom", color=BLUE, ha="center")
    axes.text(16, 1.4, "Regret in a slump", color=ORANGE, ha="center")
    axes.text(27, 4.7, "Maximum regret", color=GREY)
    for name, share, regret, side in (
        ("Absolute robust", 0, boom[0], "left"),
        ("Minimax regret", 100 * best.weights[0], 100 * best.upper, "center"),
        ("Classical", 100, slump[-1], "right"),
    ):
        axes.plot(share, regret, "o", color="black")
        lift = 36 if side == "center" else 8
        axes.annotate(
            f"{name}: {regret:.1f}", (share, regret), (0, lift), textcoords="offset points", ha=side
        )
    axes.set(
        xlabel="Percent in shares, with the rest in bonds", ylabel="Points a year", ylim=(0, 7)
    )
    axes.spines[["top", "right"]].set_visible(False)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", help="the file to write, such as regret.png")
    draw().savefig(parser.parse_args().picture, dpi=110)
