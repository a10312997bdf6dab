"""The page that `jmarain view` serves, and the data behind it."""
