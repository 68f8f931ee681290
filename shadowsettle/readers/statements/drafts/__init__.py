"""Drafts of registrations, from what statements show of assets, schedules and rights."""
