"""Division of an image into chemical regions."""
