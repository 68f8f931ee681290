"""Fetches the public reports of MISO that the days and nodes of a log lack."""
