"""Hüsler–Reiss trees with hidden nodes, fitted to the λ of all pairs."""
