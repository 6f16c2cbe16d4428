"""Tables of samples: text, workbooks and arrays."""
