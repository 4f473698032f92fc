"""A file for each technique that a plan can name. docs/architecture.md says how to add one."""
