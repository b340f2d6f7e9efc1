import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy import special

from atais import vector_math as vm


@njit
def evaluate(x, positive):
    return vm.exp(x), vm.sin_cycles(x), vm.log(positive), vm.erfcx(positive)


@given(st.floats(-300, 300), st.floats(1e-200, 1e200))
def test_each_function_matches_the_library(x, positive):
    exp, sin, log, erfcx = evaluate(x, positive)
    assert exp == pytest.approx(math.exp(x), rel=1e-13, abs=0)
    assert sin == pytest.approx(math.sin(math.tau * math.remainder(x, 1)), abs=1e-13)
    assert log == pytest.approx(math.log(positive), rel=1e-13, abs=1e-15)
    assert erfcx == pytest.approx(special.erfcx(positive), rel=1e-12, abs=0)


def test_exp_is_held_at_its_limits():
    assert evaluate(-math.inf, 1.0)[0] == pytest.approx(math.exp(-vm.EXP_LIMIT), 1e-13, 0)
    assert evaluate(1e300, 1.0)[0] == pytest.approx(math.exp(vm.EXP_LIMIT))
