"""PICTIC and PICTIC II. Their commands and line format are unpublished, so this only listens."""

from typing import Any

from ...errors import InputError
from ..settings import CounterSettings
from .lines import Lines


class Pictic(Lines):
    title = "PICTIC"
    measures = ("interval", "registers")

    @classmethod
    def settle(cls, **settings: Any) -> CounterSettings:
        settled = super().settle(**settings)
        if settled.measure == "interval" and settled.unit is None:
            raise InputError(
                "the time that a PICTIC's count stands for differs from build to build: give it as"
                " unit, the clock period over the span (50ps for 50 MHz and 400 counts)"
            )
        return settled
