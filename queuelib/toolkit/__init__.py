"""Our own methods for a user's own data: read a file, fit it, and say how far to trust that."""
