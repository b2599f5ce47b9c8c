"""What users pass, checked and put in the lattice's terms."""
