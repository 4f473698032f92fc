"""Reading the linear pseudo-Boolean format OPB."""
