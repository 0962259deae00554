"""Every engine and order against the reference."""

import random
from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import reference
from oclcomb import Combinations, newton
from oclcomb._engines import table
from tests.support import (
    METHODS,
    expected_rows,
    hard_ranks,
    one_swap_apart,
    orders,
    precisions,
    shapes,
)

pytestmark = pytest.mark.kernels


def check(n, k, order, ranks, methods=METHODS):
    space, rows = Combinations(n, k, order=order), expected_rows(ranks, n, k, order)
    # One element type, so that a run on a cold cache builds few programs.
    for method in methods:
        assert space.unrank(ranks, method, dtype=np.uint32 if n < 2**32 else None).tolist() == rows
        assert space.rank(rows, method).tolist() == ranks


@pytest.mark.parametrize("order", reference.ORDERS)
def test_whole_small_spaces(order):
    for n, k in [(0, 0), (1, 1), (4, 0), (4, 1), (4, 4), (7, 6), (10, 5), (30, 28)]:
        check(n, k, order, list(range(comb(n, k))))


@given(shapes(250), orders, st.data())
def test_dense_spaces(shape, order, data):
    check(*shape, order, data.draw(hard_ranks(*shape)))


@given(shapes(20_000, 12), orders, st.data())
def test_sparse_spaces_with_tables(shape, order, data):
    check(*shape, order, data.draw(hard_ranks(*shape)))


@given(shapes(2**32 - 1, 12), orders, st.data())
def test_newton_up_to_its_largest_n(shape, order, data):
    ranks = data.draw(hard_ranks(*shape))
    check(*shape, order, ranks, ("newton", "host"))
    for precision in precisions():
        traced = newton.trace(Combinations(*shape, order=order), ranks, precision=precision)
        assert traced.rows.tolist() == expected_rows(ranks, *shape, order)


@given(shapes(2**63 - 1, 8), orders, st.data())
def test_host_past_the_devices_range(shape, order, data):
    check(*shape, order, data.draw(hard_ranks(*shape)), ("host",))


@pytest.mark.parametrize("order", reference.ORDERS)
@pytest.mark.parametrize("k", [1, 2, 3])
def test_largest_device_n(order, k):
    n = 2**32 - 1
    count = comb(n, k)
    check(n, k, order, [0, 1, count // 2, comb(n - 1, k), count - 2, count - 1], ["newton"])


@pytest.mark.parametrize(("n", "k"), [(66, 33), (67, 33), (68, 34), (131, 65), (132, 66)])
@pytest.mark.parametrize("order", reference.ORDERS)
def test_counts_beside_word_borders(n, k, order):
    count = comb(n, k)
    check(n, k, order, [0, count // 2, count - 1])
    assert Combinations(n, k).rank([range(k)]).dtype == (object if count > 2**64 else np.uint64)


@pytest.mark.parametrize("order", reference.ORDERS)
def test_ranks_of_ten_thousand_bits(order):
    n, k = 2**31, 430
    count = comb(n, k)
    assert count.bit_length() > 10_000
    check(n, k, order, [random.Random(1).randrange(count), count - 1], ("newton", "host"))


def test_dense_ranks_of_ten_thousand_bits():
    space = Combinations(10_100, 5050)
    rank = random.Random(2).randrange(space.count)
    (row,) = space.unrank([rank], "newton", dtype=np.uint32).tolist()
    assert reference.rank(row, space.n) == rank == space.index(row)
    assert space[rank] == tuple(row)


def test_wide_table():
    space = Combinations(1000, 500)
    ranks = [random.Random(seed).randrange(space.count) for seed in range(300)]
    rows = space.unrank(ranks, "table")
    assert [reference.rank(row, 1000) for row in rows[:20].tolist()] == ranks[:20]
    assert space.rank(rows, "table").tolist() == ranks


@pytest.mark.parametrize(("n", "k"), [(200_000, 3), (20_000, 9)])
def test_coarse_guide(n, k):
    assert not table._plan(Combinations(n, k)._shape).fine
    check(n, k, "colex", [random.Random(s).randrange(comb(n, k)) for s in range(50)], ["table"])


@given(shapes(120), st.sampled_from(METHODS), st.data())
def test_neighbouring_ranks_are_one_swap_apart(shape, method, data):
    space = Combinations(*shape)
    first = data.draw(st.sampled_from(data.draw(hard_ranks(*shape))))
    rows = space.unrank(range(first, min(first + 5, space.count)), method).tolist()
    assert one_swap_apart(rows)
    assert [list(reference.successor(row, space.n)) for row in rows[:-1]] == rows[1:]


@pytest.mark.parametrize("method", METHODS)
def test_empty_and_strided_batches(method):
    space = Combinations(10, 4)
    assert space.unrank([], method).shape == (0, 4)
    assert space.rank([], method).shape == space.rank(np.empty((0, 4)), method).shape == (0,)
    ranks = np.arange(210)[::-3]
    rows = space.unrank(ranks, method)
    assert rows.tolist() == expected_rows(ranks.tolist(), 10, 4)
    assert (space.rank(np.asfortranarray(rows)[::2, ::-1], method) == ranks[::2]).all()


@pytest.mark.parametrize("method", ["newton", "table"])
def test_small_limits_cut_batches(method, tune, launches):
    tune(max_alloc=60_000, launch_work=20_000)
    ranks = [random.Random(seed).randrange(comb(70, 35)) for seed in range(150)]
    check(70, 35, "lex", ranks, [method])
    assert launches.count("unrank") > 1
    assert launches.count("rank") > 1


@pytest.mark.parametrize(("method", "n"), [("newton", 10**6), ("table", 90)])
def test_one_rank_spans_many_launches(method, n, tune, launches):
    tune(item_work=20)
    check(n, 40, "revolving-door", [comb(n, 40) // 3], [method])
    least = 100 if method == "newton" else 10  # more than one for each element
    assert launches.count("unrank") >= least
    assert launches.count("rank") >= least
