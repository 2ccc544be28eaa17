"""The pictures of the methods' pages, drawn by the engine from seeded simulations."""
