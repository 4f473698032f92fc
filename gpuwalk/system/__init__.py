"""What the machine offers: a card, processes, folders and output files."""
