"""The bootstrap and the jackknife: batches of refits, spread over workers."""

from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from pumice import limits
from pumice.arrays import Array
from pumice.options import Method
from pumice.resampling.refitting import Draws, Refitter, joined
from pumice.resampling.units import Units
from pumice.runtime import Progress, spread

_JACKKNIFE_SETS = 1000
_HARMLESS = 0.02  # a share of failed draws
_FAULTS = 5  # that a note names


def seeded_batches(draws: int, size: int, seed: int, figures: int) -> list[tuple]:
    """The seed and the number of draws of each batch. They do not depend on the workers."""
    limits.check_memory(32.0 * draws * figures, f"{draws:,} draws", "Ask for fewer.")
    sizes = [min(size, draws - start) for start in range(0, draws, size)]
    return list(zip(np.random.SeedSequence(seed).spawn(len(sizes)), sizes, strict=True))


def bootstrap(refitters: list[Refitter], method: Method, seed: int) -> list[Draws]:
    """Each model refitted to the same bootstrap samples."""
    size, sample = min(refitter.batch for refitter in refitters), refitters[0].estimator.sample
    figures = len(refitters[0].values) + sample.space.size
    batches = seeded_batches(method.bootstrap, size, seed, figures)
    tasks = [(refitters, Units.drawn, batch) for batch in batches]
    return _run(tasks, method, "Bootstrap", method.bootstrap)


def jackknife(refitter: Refitter) -> Draws:
    """Refits without one unit each; beyond a thousand units, without one of a thousand sets."""
    total = min(refitter.units.count, _JACKKNIFE_SETS)
    batches = np.array_split(np.arange(total), -(-total // refitter.batch))
    tasks = [([refitter], Units.left_out, (sets, total)) for sets in batches]
    return _run(tasks, refitter.estimator.method, "Jackknife", total)[0]


def _run(tasks: list, method: Method, title: str, total: int) -> list[Draws]:
    batches = []
    with Progress(method.progress, title, "draws", total) as progress:
        for batch in spread(_refit_all, tasks, method.n_jobs):
            batches.append(batch)
            progress.advance(len(batch[0].values))
    return [joined(list(parts)) for parts in zip(*batches, strict=True)]


def _refit_all(refitters: list[Refitter], counting: Callable, task: tuple) -> list[Draws]:
    counts = counting(refitters[0].units, *task)
    return [refitter.refit(counts) for refitter in refitters]


def draw_notes(what: str, failed: Array, improper: Array, faults: Iterable[str] = ()) -> list[str]:
    """An account of the draws that failed or were inadmissible, from flags (D,)."""
    notes = []
    if failed.any():
        commonest = Counter(filter(None, faults)).most_common(_FAULTS)
        bias = " Draws do not fail at random, so intervals and p-values may be biased."
        notes.append(
            f"{failed.sum():,} of {len(failed):,} {what} draws failed and were left out."
            + bias * bool(failed.mean() > _HARMLESS)
            + "".join(f" In {n:,} of them: {fault}" for fault, n in commonest)
        )
    if improper.any():
        notes.append(
            f"{improper.sum():,} of {len(failed):,} {what} draws were inadmissible (a negative "
            "variance, or correlations beyond 1). They were kept, as lavaan keeps them."
        )
    return notes
