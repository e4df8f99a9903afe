"""The calculations, as pure polars: no file, no clock."""
