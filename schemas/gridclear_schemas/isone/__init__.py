"""Cases and results of ISO New England's Forward Capacity Market."""
