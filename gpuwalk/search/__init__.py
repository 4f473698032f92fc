"""One live search, which lasts from call to call. docs/architecture.md is the guide to it."""
