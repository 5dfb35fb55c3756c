"""Setups as facility location (Krarup and Bilde, 1977): a bound that counts them, and the runs worth opening."""
