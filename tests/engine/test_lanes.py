"""Each operation on lanes against NumPy."""

import numba
import numpy as np
import pytest

from tofpeak.numerics import lanes

ONE, OTHER = np.array([9.0, 0.25, 3.0, 7.5]), np.array([2.0, 4.0, 3.0, -1.0])


def computed(operation, one=ONE, other=OTHER):
    operation = numba.njit(operation)

    @numba.njit
    def apply(one, other):
        result = np.empty(len(one))
        for at in range(0, len(one), lanes.LANES):
            lanes.store(result, at, operation(lanes.load(one, at), lanes.load(other, at)))
        return result

    return apply(one, other)


@pytest.mark.parametrize(
    ("operation", "expected"),
    [
        (lambda a, b: (a + b) * a - 2 / b + 0.5 * a, (ONE + OTHER) * ONE - 2 / OTHER + 0.5 * ONE),
        (lambda a, b: lanes.root(a), np.sqrt(ONE)),
        (lambda a, b: lanes.preceding(a, b), [7.5, 2, 4, 3]),
        (lambda a, b: lanes.if_above(a, b, a, -5.0), [9, -5, -5, 7.5]),
        (lambda a, b: lanes.larger(a, b) - lanes.smaller(a, b), abs(ONE - OTHER)),
        (lambda a, b: lanes.of(*lanes.apart(a)[::-1]), ONE[::-1]),
        (lambda a, b: lanes.spread(lanes.total(a)), [19.75] * 4),
        (lambda a, b: lanes.spread(lanes.count_below(b, 3.0)), [2] * 4),
    ],
)
def test_an_operation_is_exact(operation, expected):
    np.testing.assert_array_equal(computed(operation), expected)


def test_the_logarithm_is_good_to_rounding_and_knows_its_domain():
    rng = np.random.default_rng(0)
    x = np.r_[
        10 ** rng.uniform(-300, 300, 4000), 1 + rng.normal(size=4000) * 1e-6, 1, 0, -2, np.nan
    ]
    found = computed(lambda a, b: lanes.log(a), x, x)
    np.testing.assert_allclose(found[:-3], np.log(x[:-3]), rtol=1e-15)
    assert np.isnan(found[-3:]).all()


def test_the_exponential_is_good_to_rounding_and_stays_finite():
    rng = np.random.default_rng(0)
    x = np.r_[rng.uniform(-700, 700, 4000), rng.normal(size=4000), 0, -np.inf, np.inf, np.nan]
    found = computed(lambda a, b: lanes.exp(a), x, x)
    np.testing.assert_allclose(found, np.exp(x.clip(-708, 708)), rtol=1e-15)


def test_both_columns_of_a_table_are_interpolated():
    @numba.njit
    def look_up(table, places):
        found = np.empty((2, 4))
        first, second = lanes.between_rows(table, lanes.load(places, 0))
        lanes.store(found, 0, first)
        lanes.store(found, 4, second)
        return found

    table, places = np.random.default_rng(1).normal(size=(6, 2)), np.array([4.99, 0, 2.5, 3])
    expected = np.array([np.interp(places, range(6), column) for column in table.T])
    assert look_up(table, places) == pytest.approx(expected)


@pytest.mark.parametrize("index", [-1, 1])
def test_bounds_are_checked_on_request(index):
    last = numba.njit(boundscheck=True)(lambda array, at: lanes.total(lanes.load(array, at)))
    assert last(ONE, 0) == ONE.sum()
    with pytest.raises(IndexError):
        last(ONE, index)
