"""Models of the cell's membrane: FitzHugh-Nagumo's, and ionic ones that are read from CellML."""
