"""Figures 4 and 6 of the MAMS paper, with the exact mean in place of a simulation. They go into the current folder."""

import subprocess
import sys
from pathlib import Path

for model, picture, options in (
    ("figure_4", "figure_4", "--sweep alpha=0.001:100:200 --log"),
    ("figure_6", "figure_6_slow", "--sweep rho=0.05:0.99:200 --at alpha=0.1"),
    ("figure_6", "figure_6_fast", "--sweep rho=0.05:0.99:200 --at alpha=1"),
):
    command = ["solve", str(Path(__file__).with_name(f"{model}.toml")), *options.split(), "--plot", f"{picture}.png"]
    subprocess.run([sys.executable, "-m", "derive", *command], check=True, stdout=subprocess.DEVNULL)
