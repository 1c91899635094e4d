"""What every layer uses: array types, text decoding, configs, atomic and versioned files, memory limits."""
