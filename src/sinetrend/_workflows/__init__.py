"""Jobs built on the fit. They know nothing of files or screens."""
