"""What every layer uses: size limits, signs of life, text, phrases and the record of a result."""
