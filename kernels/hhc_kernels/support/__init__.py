"""What concerns Warp and the hardware, and not home care."""
