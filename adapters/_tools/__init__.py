"""What each tool's table means."""
