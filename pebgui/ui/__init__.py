"""The window. It reads scenes and hands actions to the desk, and knows nothing else."""
