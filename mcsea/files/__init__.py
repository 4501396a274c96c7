"""Case files, readers and the store."""
