"""Strategies and helpers that several test files use."""

import os
import subprocess
import sys
import textwrap
from itertools import pairwise
from math import comb
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

import reference
from oclcomb._runtime import get_runtime

ROOT = Path(__file__).parents[1]
METHODS = ("newton", "table", "host", "auto")

orders = st.sampled_from(reference.ORDERS)


def precisions():
    return ["fp32", "fp64"] if get_runtime(None).tuning.fp64 else ["fp32"]


@st.composite
def shapes(draw, most_n, most_k=None):
    n = draw(st.integers(0, most_n) | st.integers(most_n // 2, most_n))
    top = min(n, most_k or n)
    return n, draw(st.integers(0, top) | st.sampled_from([min(1, n), top // 2, top]))


@st.composite
def hard_ranks(draw, n, k):
    """Random ranks, the ends, and ranks beside binomials and limb borders from either end."""
    count = comb(n, k)
    ranks = [0, count - 1, *draw(st.lists(st.integers(0, count - 1), max_size=3))]
    ranks.append(draw(st.randoms(use_true_random=False)).randrange(count))
    i = draw(st.integers(0, k))
    marks = [
        comb(draw(st.integers(k, n)), k),
        2 ** (32 * draw(st.integers(0, count.bit_length() // 32))),
    ]
    marks.append(marks[0] + comb(draw(st.integers(i, n)), i))
    for mark in marks:
        ranks += [r for step in (-1, 0, 1) for r in (mark + step, count - 1 - mark + step)]
    return [rank for rank in ranks if 0 <= rank < count]


def expected_rows(ranks, n, k, order="revolving-door"):
    return [list(reference.unrank(rank, n, k, order)) for rank in ranks]


def one_swap_apart(rows):
    rows = np.asarray(rows).tolist()
    return all(len(set(a) - set(b)) == 1 for a, b in pairwise(rows))


def environment(**changes):
    merged = {**os.environ, "PYTHONPATH": str(ROOT), **changes}
    return {name: str(value) for name, value in merged.items() if value is not None}


def run_python(code, **changes):
    """The output of `code` in a new interpreter, which must succeed."""
    command = [sys.executable, "-c", textwrap.dedent(code)]
    done = subprocess.run(
        command, env=environment(**changes), capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def start_command(*arguments, **options):
    command = [sys.executable, "-m", "oclcomb", *map(str, arguments)]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, env=environment(), **{**streams, **options})
