"""One module per paper: its experiments and its claims. Private."""
