"""What a bulletin's residuals say of a model: how it compares with others, and how large its errors are."""
