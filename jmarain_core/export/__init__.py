"""Results as files: written a piece at a time, and put in place whole or not at all."""
