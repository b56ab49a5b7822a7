"""Ways of exchanging bytes with an instrument."""

from .address import Address

__all__ = ["Address"]
