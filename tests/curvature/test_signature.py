"""A form with one negative eigenvalue is squares less one product, exactly; no other is."""

import random
from fractions import Fraction

import numpy as np
import pytest

from pyomo_globopt.curvature.form import Form, Product
from pyomo_globopt.curvature.signature import one_negative_product


def value(products, x):
    def at(form):
        return sum(Fraction(weight) * x[j] for j, weight in form.items())

    return sum(Fraction(weight) * at(left) * at(right) for weight, left, right in products)


@pytest.mark.parametrize("seed", range(40))
def test_it_agrees_with_the_eigenvalues(seed):
    rng = random.Random(seed)
    pairs = rng.sample([(i, j) for i in range(4) for j in range(i, 4)], rng.randint(1, 6))
    products = [Product(float(rng.choice([-2, 1, 3])), {i: 1.0}, {j: 1.0}) for i, j in pairs]
    form = Form.of(products)
    found = one_negative_product(form)
    assert (found is not None) == (
        (np.linalg.eigvalsh(form.dense(form.weights)) < -1e-9).sum() == 1
    )
    if found is not None:
        squares, negative = found
        assert negative.weight < 0 < min([1, *(weight for weight, _ in squares)])
        x = [rng.randint(-9, 9) for _ in range(4)]
        assert value([negative, *((w, each, each) for w, each in squares)], x) == value(products, x)
