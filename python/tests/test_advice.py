"""Following a message's advice gives the right value, and never leads back to where it began."""

import math

import numpy as np
import pytest

import permest


@pytest.mark.parametrize("unit", [-1, 1j])
@pytest.mark.parametrize("job", [permest.permanent, permest.exact])
def test_a_large_signed_matrix_is_not_sent_to_a_job_that_refuses_it(job, unit, rng):
    given = rng.random((70, 70)) + unit * rng.random((70, 70))
    with pytest.raises(permest.OutOfReach) as caught:
        job(given)
    assert "use permest.estimate()" not in str(caught.value).lower()


def test_a_value_beyond_a_float_is_sent_to_a_job_that_takes_its_signs():
    given = np.diag([-1e200, 1e200])
    with pytest.raises(OverflowError, match=r"permest\.exact\(\) gives its log10 and phase$"):
        permest.permanent(given)
    result = permest.exact(given)
    assert (result.log10, result.phase) == pytest.approx((400, math.pi))
    with pytest.raises(OverflowError, match="the result's log10 and phase"):
        float(result)


def test_advice_for_a_stack_or_for_repeats_says_what_the_other_job_needs(rng):
    stack = np.ones((2, 3, 2, 2))
    stack[1, 2] = 1e200
    with pytest.raises(OverflowError, match=r"permest\.exact.*the matrix at \[1, 2\] alone"):
        permest.permanent(stack)
    with pytest.raises(OverflowError, match=r"permest\.exact.*repeat the rows and columns first"):
        permest.permanent([[1e200]], rows=[2], cols=[2])
    with pytest.raises(permest.OutOfReach, match=r"permest\.estimate.*repeat the rows and columns first"):
        permest.permanent(rng.random((70, 70)), rows=[2, 0] + [1] * 68)


def test_an_endless_time_limit_is_not_sent_to_the_default_one():
    with pytest.raises(ValueError, match="1e9"):
        permest.exact([[1]], seconds=math.inf)
    assert permest.exact([[3]], seconds=1e9).integer == permest.estimate([[3]], seconds=1e9).integer == 3
