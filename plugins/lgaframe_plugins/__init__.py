"""The built-in stages. They register as any plugin does, and use only the public API."""
