"""How strongly the data speak for a tone, against noise of their own colour."""
