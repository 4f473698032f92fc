"""Reading CNF and its relatives: KNF, CNF+, WCNF and WCNF+."""
