"""Appends to any log, and looks up what a publisher needs to know of it."""
