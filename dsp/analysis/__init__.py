"""The analyzer, and the report that is made of its frames."""
