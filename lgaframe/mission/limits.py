"""The most that a mission may ask for. Each limit is far above real use; docs/input.md lists them."""

MOST_TYPED_BYTES = 2**20
"""Of a mission or an itinerary."""
MOST_STORED_BYTES = 64 * 2**20
"""Of a file that a program wrote."""

MOST_ENCOUNTERS = 50
MOST_OPTIONAL = 10
MOST_SPANS = 100
MOST_SEQUENCES = 20_000
MOST_DATES = 500_000
"""On one encounter's grid."""
MOST_DATES_IN_ALL = 50_000_000
"""Over the grids of all sequences."""
MOST_PAIRS = 500_000_000
"""Of dates, over all legs."""
MOST_REVS = 500
MOST_SEGMENTS = 20_000
"""On one leg."""
