"""Networks, by echelon: exactly for a chain, and as a lower bound where they branch."""
