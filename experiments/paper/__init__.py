"""The tables and figures of Gao and Sun, and the search for their conventions."""
