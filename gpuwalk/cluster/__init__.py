"""One search on many machines, over MPI."""
