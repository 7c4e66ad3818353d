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


@pytest.fixture(scope="session")
def waves():
    """Items a to d on three occasions, as numbers (ya1) and in two (ba1) and four (ua1) categories.

    The intercept of c is higher on the last occasion.
    """
    random, n = np.random.default_rng(2), 800
    trait, own, data = random.normal(size=n), random.normal(size=(4, n)), {}
    for t in (1, 2, 3):
        factor = 0.7 * trait + random.normal(0.15 * t - 0.3, 0.6 + 0.1 * t, n)
        for j, item in enumerate("abcd"):
            y = (0.8 + 0.1 * j) * factor + 0.4 * own[j] + random.normal(0, 0.8, n)
            y += 0.35 * (item == "c" and t == 3)
            data[f"y{item}{t}"], data[f"b{item}{t}"] = y, np.digitize(y, [0.4 * j - 0.6])
            data[f"u{item}{t}"] = np.digitize(y, [-0.9, 0, 0.7 + 0.1 * j])
    return pd.DataFrame(data).assign(g=np.repeat(["a", "b"], n // 2))
