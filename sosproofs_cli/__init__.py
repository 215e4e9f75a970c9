"""The `sosproofs` command: options, reading tables, and reports. It has no public Python names."""
