import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def items():
    """Responses y of two factors, cut into two (b), three (t) and four (u) categories."""
    random, n = np.random.default_rng(1), 700
    x, g = random.normal(size=n), np.repeat(["a", "b"], n // 2)
    f = 0.5 * x + random.normal(size=n) * np.where(g == "b", 1.2, 1) + 0.3 * (g == "b")
    h = 0.5 * f + random.normal(size=n)
    data = {"x": x, "g": g, "cl": np.arange(n) // 10, "w": random.uniform(0.5, 2, n)}
    for j in range(1, 9):
        y = data[f"y{j}"] = (f if j < 5 else h) * (0.7 + 0.05 * j) + random.normal(size=n)
        data[f"b{j}"] = np.digitize(y, [-0.9 + 0.45 * (j % 4 + 0.5)])
        data[f"t{j}"] = np.digitize(y, [-0.6, 0.4 + 0.05 * j])
        data[f"u{j}"] = np.digitize(y, [-1, 0, 0.7 + 0.05 * j])
    return pd.DataFrame(data)
