"""Install from a wheel, an sdist and a git URL, and run the main job outside the checkout."""

import os
import subprocess
import sys
from pathlib import Path

EXAMPLE = """
import sys, pumice
assert pumice.__file__.startswith(sys.argv[1]), pumice.__file__
model = "agree =~ A2 + A3 + A4 + A5; auxiliary = age + gender + education"
data = pumice.datasets.load("bfi")
assert "Std.all" in str(pumice.cfa(model, data, estimator="MLR").summary(standardized=True))
assert not pumice.compare(model, data).failures
"""


def python(*arguments, **options):
    subprocess.run([sys.executable, *map(str, arguments)], check=True, **options)


scratch = Path(sys.argv[1]).resolve()
python("-m", "build", "--outdir", scratch / "dist", stdout=subprocess.DEVNULL)
sources = [*(scratch / "dist").iterdir(), f"git+{Path.cwd().as_uri()}"]
for number, source in enumerate(sources):
    target = scratch / f"site{number}"
    python("-m", "pip", "install", "--quiet", "--no-deps", "--target", target, source)
    python("-c", EXAMPLE, target, cwd=scratch, env=os.environ | {"PYTHONPATH": str(target)})
print(f"The example runs from all {len(sources)} kinds of installation.")
