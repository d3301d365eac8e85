"""Reports. `pages` turn a result into a Document, with `figures` in it, and one module per format writes that out."""
