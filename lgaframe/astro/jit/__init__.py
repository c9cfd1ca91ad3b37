"""The machinery behind `lgaframe.astro.compiled`: quick compiling, a cache on disk, and safe threading."""
