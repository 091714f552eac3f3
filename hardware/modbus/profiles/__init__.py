"""What a kind of device keeps in which register, as data, and how that is decoded."""
