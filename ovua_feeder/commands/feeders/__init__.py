"""The bundled feeders."""
