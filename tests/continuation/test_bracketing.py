import math

import pytest

from bifkit.continuation.bracketing import bracketed_root
from bifkit.continuation.corrector import NoSolution


@pytest.mark.parametrize(
    ("function", "root", "most_calls"),
    [
        (lambda s: math.exp(3 * s) - 2, math.log(2) / 3, 12),
        (lambda s: (s - 0.3) ** 3, 0.3, 60),
        (lambda s: math.copysign(1, s - 0.7), 0.7, 45),
        (lambda s: s, 0, 2),
        (lambda s: s - 1, 1, 2),
    ],
)
def test_smooth_flat_and_jumping_functions(function, root, most_calls):
    seen = []
    found = bracketed_root(lambda s: seen.append(s) or function(s), 1e-12)
    assert found == pytest.approx(root, abs=2e-12)
    assert found in seen and len(seen) <= most_calls


@pytest.mark.parametrize(
    "function", [lambda s: s + 1, lambda s: s - 0.5 if s in (0, 1) else math.nan]
)
def test_no_sign_change_or_no_value(function):
    with pytest.raises(NoSolution):
        bracketed_root(function, 1e-12)
