"""An uploaded statement, from its arrival to the answer. It is read outside the server."""
