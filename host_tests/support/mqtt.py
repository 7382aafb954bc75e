"""What the MQTT tests expect of the broker."""

STATUS = "mainsmeter/shed/status"
