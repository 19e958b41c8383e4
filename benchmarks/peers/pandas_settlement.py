"""The float script: EVENTS.jsonl to RTEIAMT and LARTRNAMT lines in OUT.db, with no validation and no log."""

import json
import sqlite3
import sys

import numpy as np
import pandas as pd


def main(source: str, target: str) -> None:
    with open(source) as file:
        events = [json.loads(line) for line in file]
    posted = [event["data"] for event in events if event["type"] == "price.posted"]
    read = [event["data"] for event in events if event["type"] == "meter.read"]
    prices = pd.DataFrame(
        np.array([each["prices"] for each in posted], float), [each["location"] for each in posted]
    )
    meters = pd.DataFrame(read, columns=["qse", "location", "kind"])
    mwh = pd.DataFrame(np.array([each["mwh"] for each in read], float))

    is_load = meters["kind"] == "load"
    net = mwh.mul(np.where(is_load, 1, -1), axis=0).groupby([meters["qse"], meters["location"]]).sum()
    imbalance = (net * prices.loc[net.index.get_level_values("location")].to_numpy()).round(2)
    load = mwh[is_load].groupby(meters["qse"]).sum().clip(lower=0)
    neutrality = (load / load.sum() * -imbalance.sum()).round(2)

    def lines(amounts: pd.DataFrame, charge: str) -> pd.DataFrame:
        long = amounts.rename_axis(columns="interval").stack().rename("amount").reset_index()
        return long.assign(day=read[0]["day"], charge=charge, interval=long["interval"] + 1)

    with sqlite3.connect(target) as connection:
        settled = pd.concat([lines(imbalance, "RTEIAMT"), lines(neutrality, "LARTRNAMT")])
        settled.to_sql("lines", connection, index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
