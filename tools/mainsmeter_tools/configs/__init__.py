"""Users' configs on the computer, with the certificate and the calibration that go with one."""
