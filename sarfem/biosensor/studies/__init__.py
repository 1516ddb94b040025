"""What is asked of finished results: the next experiment, replicates together, and comparisons."""
