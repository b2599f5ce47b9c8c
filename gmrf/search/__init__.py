"""The default search: its refits, rivals, visits and gap."""
