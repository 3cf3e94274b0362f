"""The IMU, the magnetometers and the SD card. Their steady paths allocate nothing."""
