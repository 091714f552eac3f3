"""Running lines: each polls its devices, interprets their values and writes their commands."""
