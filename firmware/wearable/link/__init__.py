"""Commands and streamed blocks, over USB or Bluetooth."""
