"""Sound cards and sound servers: listing them, recording from them and playing through them."""
