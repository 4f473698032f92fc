"""Reading what a solver has printed, and checking its claims."""
