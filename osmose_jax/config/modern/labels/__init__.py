"""What a forcing file says of its place, units and dates, against what the model takes it for.

Java reads none of this: it matches cells and records by their positions. So do we, with a warning.
"""
