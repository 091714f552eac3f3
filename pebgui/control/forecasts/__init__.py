"""What is to come, learnt from what has been."""
