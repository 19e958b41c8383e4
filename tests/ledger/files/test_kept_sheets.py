"""Spreadsheets as a trader, a retailer and a plant might keep them."""

import pytest

from ledger.errors import BadFile
from tests.ledger.files.samples import workbook

HOURS = range(1, 25)
BLOTTER = """\
Deal #,Trade Date,Trader,Book,Counterparty,B/S,Product,Delivery Point,Flow Date,HE,Volume (MW),Price,Status
10231,07/10/2025,JD,ERCOT-N,BRAZOS,Buy,Power,LZ_NORTH,07/15/2025,7,25,$41.50,Confirmed
10232,07/11/2025,JD,ERCOT-N,COMAL,Sell,Power,LZ_NORTH,07/15/2025,7,10,$43.00,Confirmed
10233,07/11/2025,MK,ERCOT-N,COMAL,Sell,Power,LZ_NORTH,07/15/2025,7,50,$43.00,Cancelled
"""
DAY_AHEAD = workbook(
    Awards=[
        ["ALAMO Trading - DAM results"],
        ["Generated 07/14/2025 13:35 CPT"],
        ["Operating Day", "Bid ID", "Buy/Sell", *(f"HE{hour:02}" for hour in HOURS), "Total MWh"],
        ["07/15/2025", "B1", "Buy", *[10] * 24, 240],
        ["Total", None, None, *[10] * 24, 240],
    ],
    Notes=[["Ask about B2"]],
)
USAGE = """\
Customer Name,Account Number,ESI ID,Rate Class,Read Date,Interval Ending,Usage (kWh),Demand (kW),Read Type
Acme Cold Storage,55-1,10443720001234567,GS2,07/15/2025,00:15,250,1000,Actual
"""
UTILITY = """\
Name,Acme Cold Storage
Account Number,551

TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES
Electric usage,2025-07-15,00:00,00:14,500,kWh,$41.00,
"""
STRIP = "Deal ID,Buyer,Seller,Start Date,End Date,Shape,MW\nS1,ALAMO,BRAZOS,07/01/2025,07/31/2025,5x16,25"
ZONES = "Retail load (MWh)\nDate,Hour Ending,LZ_NORTH,LZ_HOUSTON,Total\n2025-07-15,1,4,2,6"
HISTORIAN = "Timestamp (UTC),Plant,Net Generation (MW),Availability %\n2025-07-15 05:15,MESA_WIND1,8,98"
BATTERY = "Date,Interval,Resource,Charge MWh,Discharge MWh,SOC MWh\n2025-07-15,1,MESA_BESS1,0,2,10"
UNITS = workbook(
    **{
        unit: [
            [f"Mesa Station {unit} - 150 MW"],
            [f"Meter: MESA_{unit}"],
            ["Day", "Hour", "Gross MWh", "Net Gen MWh", "Fuel MMBtu", "Operator"],
            ["2025-07-15", 1, 11, 10, 90, "RB"],
        ]
        for unit in ("GT1", "GT2")
    }
)
AT = {"qse": "ALAMO", "location": "LZ_NORTH"}


@pytest.mark.parametrize(
    ("sheet", "owed"),
    [
        (BLOTTER, {"ALAMO": "-600.00"}),
        (DAY_AHEAD, {"ALAMO": "-2400.00"}),
        (USAGE, {"ALAMO": "10.00"}),
        (UTILITY, {"ALAMO": "20.00"}),
    ],
    ids=["blotter", "day-ahead", "usage", "utility"],
)
def test_read_as_it_is(desk, sheet, owed):
    desk.take(sheet, **AT)
    assert desk.owed() == owed


@pytest.mark.parametrize(
    ("sheet", "refusal", "columns", "owed"),
    [
        (ZONES, "no known layout", {"LZ_NORTH": "mwh", "LZ_HOUSTON": "ignore"}, "160.00"),
        (
            HISTORIAN,
            "'Plant' may be the generator",
            {"Plant": "resource", "Timestamp (UTC)": "start"},
            "-80.00",
        ),
        (BATTERY, "no known layout", {"Discharge MWh": "generation_mwh", "Charge MWh": "ignore"}, "-80.00"),
        (UNITS, "'Gross MWh' may be more values", {"Gross MWh": "ignore"}, "-800.00"),
    ],
    ids=["zones", "historian", "battery", "units"],
)
def test_read_once_its_columns_are_named(desk, sheet, refusal, columns, owed):
    with pytest.raises(BadFile, match=refusal):
        desk.take(sheet, **AT)
    desk.take(sheet, columns=columns, **AT)
    assert desk.owed() == {"ALAMO": owed}


def test_a_strip_is_refused(desk):
    with pytest.raises(BadFile, match="no column gives the"):
        desk.take(STRIP, **AT)
