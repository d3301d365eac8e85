"""One SimPy path, told in sentences. It listens to the real engine, which does nothing extra for it."""
