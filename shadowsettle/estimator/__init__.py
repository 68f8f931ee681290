"""Estimates what a day lacks from other days, and says so in events. docs/estimates.md has more."""
