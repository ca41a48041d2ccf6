"""Cost matrix in, who goes where out."""
