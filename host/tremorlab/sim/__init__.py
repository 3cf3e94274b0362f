"""The virtual device: chip models under the real firmware."""
