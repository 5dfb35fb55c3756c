"""What follows the search on an instance of a few mills: MIPs that raise the bound and re-plan a few runs at a time.

`schedule.py` is the entry.
"""
