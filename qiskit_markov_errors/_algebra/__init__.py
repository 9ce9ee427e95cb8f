"""Bits, Paulis, Cliffords and small matrices."""
