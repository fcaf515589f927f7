"""The regression that guides the default method. See docs/method.md."""
