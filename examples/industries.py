"""Backtest on Kenneth French's 49 industry portfolios, and print the tables of docs/backtest.md.

    python examples/industries.py 49_Industry_Portfolios.CSV [picture.png]

The file comes from the Kenneth R. French Data Library, and is not part of this project.
"""

import argparse
from functools import partial

import rrcone as rr

ELLIPSOID = rr.Ellipsoid.from_returns
VARIANTS = {
    "95% region (radius 8.1)": {},
    "radius 4": {"uncertainty": partial(ELLIPSOID, radius=4)},
    "radius 2": {"uncertainty": partial(ELLIPSOID, radius=2)},
    "radius 1": {"uncertainty": partial(ELLIPSOID, radius=1)},
    "95% region, diagonal": {"uncertainty": partial(ELLIPSOID, shape="diagonal")},
    "95% region, bootstrap": {"uncertainty": partial(ELLIPSOID, method="bootstrap")},
    "five sub-periods": {"uncertainty": rr.Scenarios.from_returns},
}


def print_table(heading, rows):
    columns = next(iter(rows.values())).index
    print(f"\n| {heading} | " + " | ".join(columns.str.capitalize()) + " |")
    print("|---|" + "--:|" * len(columns))
    for name, row in rows.items():
        print(f"| {name} | " + " | ".join(f"{100 * value:.2f}" for value in row) + " |")


parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("file")
parser.add_argument("picture", nargs="?")
arguments = parser.parse_args()

history = rr.read_history(arguments.file)
run = partial(rr.backtest, history.returns, periods_per_year=12, window=120, hold=12, costs=0.001)
records = {name: run(**options) for name, options in VARIANTS.items()}
main = next(iter(records.values()))

dates = main.returns.index
print(f"{main.windows} windows, held from {dates[0]:%B %Y} to {dates[-1]:%B %Y}; percent a year")
print_table("Strategy", dict(main.table.iterrows()))
print_table("Set", {name: record.table.loc["minimax regret"] for name, record in records.items()})

print("\nMinimax regret's return less each baseline's, with its standard error:")
for name, column in main.returns.drop(columns="minimax regret").items():
    lead = 1200 * (main.returns["minimax regret"] - column)
    print(f"  {name}: {lead.mean():+.1f} ± {lead.sem():.1f}")
volatility = history.returns.std() * 12**0.5
print(f"\nLargest mean weights, and volatilities (the median is {volatility.median():.0%}):")
for name, weight in main.weights["minimax regret"].mean().nlargest(4).items():
    print(f"  {name}: {weight:.0%}, {volatility[name]:.0%}")
print("The most volatile:", *volatility.nlargest(3).index)
for name, record in records.items():
    for note in record.notes:
        print(f"{name}: {note}")
if arguments.picture:
    main.plot().savefig(arguments.picture, dpi=110)
