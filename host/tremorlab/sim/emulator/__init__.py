"""What joins the emulated RP2040 of rp2040py to the bench. Some of it reaches into that package's
private parts, which is why its version is pinned."""
