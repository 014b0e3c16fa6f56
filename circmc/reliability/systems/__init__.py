"""Systems: fault trees over blocks that share a mission and their lots."""
