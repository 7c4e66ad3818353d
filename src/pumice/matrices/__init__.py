"""Large matrices that are kept in a compact form, and behave as arrays."""

from pumice.matrices import elimination  # noqa: F401 (it registers its shortcuts)
