"""The readers of the file formats. Each has ``read(file, reading)``, which returns a `FileTable`."""
