"""MISO's rules for submitting offers and bids (BPM-002 section 4)."""
