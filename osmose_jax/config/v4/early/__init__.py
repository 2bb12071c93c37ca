"""What OSMOSE 4.0 to 4.3.2 do differently from 4.3.3, beyond the keys of `keys/early.py`."""
