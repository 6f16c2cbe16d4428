"""Sound cards and sound servers: finding, hearing and playing through them."""
