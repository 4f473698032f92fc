"""Survey-guided decimation (Braunstein, Mézard and Zecchina): good guesses, never proofs."""
