"""ERCOT's determinants that have a type of event of their own, older than `determinant.posted`."""

from typing import NamedTuple


class OlderEvent(NamedTuple):
    """The type of event that states one of ERCOT's determinants, and the fields that tell it apart."""

    type: str
    fields: dict[str, str]

    def __str__(self) -> str:
        fields = ", ".join(f"{name} {value}" for name, value in self.fields.items())
        return f"{self.type} with {fields}" if fields else self.type


_SERVICES = {"RU": "reg_up", "RD": "reg_down", "RR": "responsive", "NS": "non_spin", "ECR": "contingency"}

STATED_BY = {
    "RTSPP": OlderEvent("price.posted", {"kind": "energy"}),
    "RTSPPEW": OlderEvent("price.posted", {"kind": "energy_weighted"}),
    "DASPP": OlderEvent("price.posted", {"kind": "day_ahead"}),
    **{
        f"MCPC{code}": OlderEvent("price.posted", {"kind": "capacity", "location": service, "market": "DA"})
        for code, service in _SERVICES.items()
    },
    **{
        f"RTMCPC{code}": OlderEvent("price.posted", {"kind": "capacity_real_time", "location": service})
        for code, service in _SERVICES.items()
    },
    "DAEP": OlderEvent("dam.awarded", {"kind": "purchase"}),
    "DAES": OlderEvent("dam.awarded", {"kind": "sale"}),
    "RTOBL": OlderEvent("dam.awarded", {"kind": "ptp"}),
    "RTQQEP": OlderEvent("trade.reported", {}),
    "RTQQES": OlderEvent("trade.reported", {}),
    "RTAML": OlderEvent("meter.read", {"kind": "load"}),
    "RTMG": OlderEvent("meter.read", {"kind": "generation"}),
    "RTAMLTOT": OlderEvent("total.posted", {"name": "load_mwh"}),
}


# A trade's field for the QSE, under each of its two names.
SIDES = {"RTQQEP": "buyer", "RTQQES": "seller"}
