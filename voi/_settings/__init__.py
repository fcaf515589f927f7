"""What an analyst can set, declared once for the flags, the app's forms and the settings file; and running it."""
