"""What the commands share: flags, messages on stderr, and printed reports and plots."""
