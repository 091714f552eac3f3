"""Energy as it is metered and billed."""
