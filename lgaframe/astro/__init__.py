"""Epochs, bodies, Kepler motion, equinoctial elements and flyby geometry, in km, s and radians."""
