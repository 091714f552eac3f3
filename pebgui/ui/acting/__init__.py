"""What an operator can do: select, see the effect, confirm."""
