"""What the keys do. Each action takes the browser, and may raise an error that is shown to the user."""
