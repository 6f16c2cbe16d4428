"""The explain screen: textbook pictures of the Fourier transform, made from the current frame."""
