"""A random table, saved in a random dialect beside random unused columns, comes back exactly."""

import csv
import gzip
import io
import random

import numpy as np
import pytest

from pumice import DataError
from pumice.readers import blocks
from pumice.readers.files import read_file

WORDS = ["fine", "très bien", "no, thanks", 'a "good" day', "one; two", "12", "3,5 h", "a|b", "\n"]


def options(draw, mark, most):
    return mark.join(map(str, sorted(draw.sample(range(1, 9), draw.randint(1, most)))))


UNUSED = {
    "text": lambda draw: " ".join(["so", *draw.choices(WORDS, k=draw.randint(0, 3)), "on"]),
    "ticks": lambda draw: options(draw, ",", 4),
    "pairs": lambda draw: options(draw, ",", 2),
    "list": lambda draw: options(draw, ";", 3),
    "tags": lambda draw: draw.choice(["a;b", "b;c", "a|c;d"]),
    "address": lambda draw: ".".join(str(draw.randint(100, 255)) for _ in range(4)),
    "date": lambda draw: f"{draw.randint(1, 28):02}.{draw.randint(1, 12):02}.2021",
    "time": lambda draw: f"2021-03-{draw.randint(10, 28)} 10:{draw.randint(10, 59)}",
    "app": lambda draw: f"{draw.randint(1, 3)}.{draw.randint(0, 12)}.{draw.randint(0, 1)}",
    "version": lambda draw: f"{draw.randint(1, 3)}.{draw.randint(0, 12)}",
}
MAY_BE_NUMBERS = {"ticks", "pairs", "list", "version"}
NUMBERS = [
    lambda draw: f"{draw.gauss(0, 1):.2f}",
    lambda draw: f"{draw.uniform(1, 9):.3f}",
    lambda draw: f"{draw.uniform(1, 7):.1f}",
    lambda draw: f"{draw.gauss(0, 1e4):.6g}",
    lambda draw: f"{draw.randint(1, 5)}",
]


def random_file(draw):
    """The file's bytes, its decimal mark, and its columns with points for decimals."""
    rows = draw.choice([4, 12, 60, 260])
    delimiter, decimal = draw.choice([",.", ",,", ";.", ";,", "\t.", "\t,", "|.", "|,", " .", " ,"])
    missing = draw.choice(["NA", "."] if delimiter == " " else ["", "NA", "."])
    makers = {f"x{j}": draw.choice(NUMBERS) for j in range(draw.randint(1, 4))}
    makers |= {name: UNUSED[name] for name in draw.sample(list(UNUSED), draw.randint(1, 3))}
    columns = {name: [makers[name](draw) for _ in range(rows)] for name in makers}
    written = {}
    for name in draw.sample(list(columns), len(columns)):
        cells = columns[name]
        if name not in UNUSED:
            cells[2:] = ["nan" if draw.random() < 0.1 else cell for cell in cells[2:]]
            cells = [missing if cell == "nan" else cell.replace(".", decimal) for cell in cells]
        written[name] = cells
    text = io.StringIO()
    quoting, ending = draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), draw.choice(["\n", "\r\n"])
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=ending)
    writer.writerows([list(written), *zip(*written.values(), strict=True)])
    raw = text.getvalue().encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"]))
    return gzip.compress(raw) if draw.random() < 0.1 else raw, decimal, columns


def comes_back(save, seed):
    """Whether the numbers came back unaided. If not, the error's remedy must bring them back."""
    raw, decimal, columns = random_file(random.Random(seed))
    used = [name for name in columns if name not in UNUSED]
    table, unaided = read_file(save(raw)), True
    try:
        notes = table.notes_on(used)
    except DataError as error:
        assert "decimal=" in str(error)
        table, unaided = read_file(save(raw), decimal=decimal), False
        notes = table.notes_on(used)
    assert sorted(table.frame) == sorted(columns), (seed, notes)
    for name, cells in columns.items():
        found = table.frame[name]
        if name in used:
            np.testing.assert_array_equal(found, np.array(cells, float), f"seed {seed}")
        elif found.dtype.kind == "O" or name not in MAY_BE_NUMBERS:
            assert found.tolist() == cells, seed
    return unaided


@pytest.mark.parametrize("block_bytes", [2000, blocks.BLOCK_BYTES])
def test_a_table_comes_back_exactly_or_the_error_names_the_cause(save, monkeypatch, block_bytes):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", block_bytes)
    unaided = [comes_back(save, block_bytes + seed) for seed in range(100)]
    assert np.mean(unaided) > 0.8
