"""What lies inside a torso: the heart, its coordinates, and the lungs."""
