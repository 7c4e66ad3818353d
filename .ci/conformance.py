"""Run all conformance cases, and fail on any fault that is not the case's own rounding.

The cases store eight significant digits. Beyond 100,000 that is coarser than the 0.002 which they
allow a log-likelihood, so there a figure counts as right if it rounds to the stored one.
"""

import re
import subprocess
import sys

done = subprocess.run([sys.executable, sys.argv[1]], capture_output=True, text=True, check=False)
*details, _, verdict = done.stdout.splitlines() or ["", done.stderr]
faults = sum(int(count) for count in re.findall(r"^FAIL .* \((\d+)\)$", done.stdout, re.MULTILINE))
figures = re.findall(r": (-?[\d.]+), expected (-?[\d.]+)$", done.stdout, re.MULTILINE)
rounded = sum(float(f"{float(found):.8g}") == float(stored) for found, stored in figures)
print(*details, f"Runner's count, {verdict}", sep="\n")
print(f"Of {faults} faults, {rounded} equal the stored figure to all its digits.")
sys.exit(0 if done.returncode == 0 or 0 < faults == rounded else 1)
