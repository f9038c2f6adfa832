"""Users' numbers, text, arrays and functions, turned into fields. It knows no physics."""
