"""The result, in the caller's units and order."""
