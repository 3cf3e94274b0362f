"""Jobs that join files, devices and analyses. They print nothing."""
