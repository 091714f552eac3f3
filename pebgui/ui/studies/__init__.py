"""The Studies screen: what storage is worth, over its price and over its size."""
