"""The default strategy for on/off piles: Lagrangian decomposition by bus."""
