"""Max-stable laws: the tree model, its recursion and samplers, and the paper's two examples."""
