import pytest

from lgaframe.astro.bodies import SUN, known_body
from lgaframe.astro.units import AU_KM


@pytest.mark.parametrize(
    ("name", "spice_id"), [("earth", 399), ("3", 399), ("199", 199), ("mars", 4), ("499", 4), ("8", 8)]
)
def test_names_and_ids_give_the_body_that_de440_holds(name, spice_id):
    assert known_body(name).spice_id == spice_id


@pytest.mark.parametrize("name", ["301", "9", "vulcan", ""])
def test_other_names_are_unknown(name):
    assert known_body(name) is None


@pytest.mark.parametrize(
    ("name", "distance_au", "textbook_km"),
    [("venus", 0.7233, 6.16e5), ("earth", 1, 9.25e5), ("jupiter", 5.203, 4.82e7)],
)
def test_spheres_of_influence_have_their_textbook_sizes(name, distance_au, textbook_km):
    assert known_body(name).sphere_of_influence_km(distance_au * AU_KM, SUN) == pytest.approx(
        textbook_km, rel=2e-3
    )
