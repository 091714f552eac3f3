"""One tolerant reader for the tables that people have, and for the cells in them."""
