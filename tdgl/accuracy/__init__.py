"""From the accuracy that a user asks for, to a mesh and a method."""
