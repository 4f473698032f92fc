"""Files and Python objects in, answers out."""
