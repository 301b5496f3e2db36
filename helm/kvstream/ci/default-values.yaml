# A bare install.
