"""What `make install` runs. It needs the standard library alone, of Python 3.8 or newer."""
