"""Edge families, max-stable models and their samplers."""
