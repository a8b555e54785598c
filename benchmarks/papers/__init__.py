"""The papers' claims, and what each tool is worth."""
