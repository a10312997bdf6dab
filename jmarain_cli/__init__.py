"""The `jmarain` command."""
