"""What the commands share: flags, messages, and printed reports and plots."""
