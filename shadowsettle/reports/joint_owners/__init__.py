"""The joint owners of assets: their dated shares, and their parts of each amount."""
