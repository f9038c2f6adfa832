"""How a step's linear systems are solved. Nothing here knows the physics."""
