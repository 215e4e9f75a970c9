"""The numerical methods: the central path for a program, and facial reduction at any precision for a cone."""
