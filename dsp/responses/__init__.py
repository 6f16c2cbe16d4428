"""What a speaker, a room or an interface does to sound: from a sweep, or an impulse response."""
