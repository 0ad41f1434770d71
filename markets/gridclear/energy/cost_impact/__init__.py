"""What a pricing rule costs load. It stands apart, so that an energy case need not load the capacity market."""
