"""How the normal scores of the inputs follow from independent standard normal coordinates."""
