"""²SMART (Bourinet, Deheeger and Lemaire, 2011): subset simulation on support vector machines."""
