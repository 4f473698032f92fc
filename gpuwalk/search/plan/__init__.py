"""What to run where, from a formula's features and the machine. No threads, and no clock."""
