"""Allocates an owner's amounts to its nodes and contracts. docs/report.md states the rules."""
