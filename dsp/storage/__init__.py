"""What every file needs: atomic writes and metadata; and the config folder."""
