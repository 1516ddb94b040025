"""What instruments add to the binding."""
