"""Drives the real commit path and billing through seeded faults, on a log in memory."""
