"""Files that fftop writes or keeps, and reads back."""
