"""Profit and loss for each asset and right. A positive figure here is income."""
