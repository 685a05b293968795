"""The seeded composer, the score renderer and audio degradations."""
