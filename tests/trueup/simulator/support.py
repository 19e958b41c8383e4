import json

from tests.support import ROOT

EXAMPLES = ROOT / "trueup" / "simulator" / "examples"


def example(name):
    return json.loads((EXAMPLES / f"{name}.json").read_text())


def unit(points=None, location="BUS", lsl_mw=0, hsl_mw=200, **fields):
    offer = {"offer": {"points": points}} if points else {}
    limits = {"lsl_mw": lsl_mw, "hsl_mw": hsl_mw, "mitigated_cap": 3000}
    return {"qse": "Q", "location": location, **limits, **offer, **fields}


def one_bus(demand_mw, units, **fields):
    return {"day": "2012-08-01", "demand_mw": {"BUS": demand_mw}, "units": units, **fields}
