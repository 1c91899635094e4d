"""One module for each bulletin format. Each has `recognises(text)` and `read(text, path)`."""
