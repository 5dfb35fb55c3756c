"""The parts of the MIPs that count whole jumbos, vehicles and setups, for small and mid-sized instances."""
