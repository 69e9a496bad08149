"""The main job on real prices: the last ten years of the 20 S&P 500 stocks that skfolio ships.

    python examples/sp500.py [flags of rrcone solve, such as --start 1990 --report sp500.html]

It needs the skfolio extra, and downloads nothing.
"""

import sys
import tempfile
from pathlib import Path

from rrcone.cli import main

try:
    from skfolio.datasets import load_sp500_dataset
except ImportError:
    sys.exit("These prices come with skfolio. Install it with: pip install 'rrcone[skfolio]'")

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "sp500.csv"
    load_sp500_dataset().to_csv(path)
    sys.exit(main(["solve", str(path), "--start", "2013", *sys.argv[1:]]))
