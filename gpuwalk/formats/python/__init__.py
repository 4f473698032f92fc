"""Converting Python's objects: lists, arrays, constraints and PySAT's formulas."""
