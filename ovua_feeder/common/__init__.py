"""What every layer uses: size limits, signs of life, text, phrases and the codes of warnings."""
