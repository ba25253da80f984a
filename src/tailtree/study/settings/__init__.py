"""Turning a config into typed, checked settings, and planning the jobs from those settings."""
