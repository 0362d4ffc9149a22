"""What a layout allows, whatever the method and the response."""
