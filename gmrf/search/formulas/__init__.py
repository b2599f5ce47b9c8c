"""Models of formulas: exact in the variables, or made of models of their terms."""
