import pytest

import tdgl


def test_worked_numbers():
    """Φ₀ = 2.067834e-15 Wb, so ξ = 10 nm has B_c2 = Φ₀ / 2πξ² = 3.29106 T."""
    material = tdgl.units.Material(penetration_depth=100e-9, coherence_length=10e-9)
    assert material.kappa == pytest.approx(10)
    assert material.from_tesla(3.29106) == pytest.approx(material.kappa, rel=1e-5)
    assert material.to_tesla(3.5) == pytest.approx(1.15187, rel=1e-5)
    assert material.from_metres(1e-6) == pytest.approx(10)
    assert material.to_metres(0.5) == pytest.approx(50e-9)
    assert material.to_amperes_per_square_metre(1) == pytest.approx(2.61894e12, rel=1e-5)
    assert material.to_seconds(1, conductivity=1e8) == pytest.approx(1.256637e-12, rel=1e-5, abs=0)


def test_a_length_must_be_positive():
    with pytest.raises(tdgl.InputError, match="coherence_length"):
        tdgl.units.Material(1e-7, 0)


def test_a_list_is_converted_like_an_array():
    material = tdgl.units.Material(100e-9, 10e-9)
    assert material.from_tesla([0.329106, 0.658212]) == pytest.approx([1, 2], rel=1e-5)
    assert material.to_metres((1, 2)) == pytest.approx([1e-7, 2e-7])
