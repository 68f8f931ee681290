"""`shadowsettle.read`. Only the names in the `shadowsettle` package itself are public."""
