"""Sheets in which each row is one standing event: a trader's deals, and the others."""

from itertools import permutations

import pytest

from ledger.errors import BadFile
from ledger.files.formats.standing.strips import parse_strip
from ledger.files.tables.dates import DateOrder
from tests.ledger.accounts.support import DAY, prices, total
from tests.ledger.files.samples import template_text

HEADER = "Deal ID,QSE,Counterparty,Buy/Sell,Hub,Shape,Term,MW,Price,Phys/Fin\n"
ONE_MW = -16 * 40


def row(id="D1", mw=10, term="Jul-26", block="Peak", more=""):
    return f"{id},ALAMO,CONCHO,Buy,LZ_NORTH,{block},{term},{mw},$50.00,Physical{more}\n"


@pytest.fixture
def sheet(trueup, ledger, tmp_path):
    ledger.import_events(prices())

    def imported(text, *options, name="book.csv"):
        (tmp_path / name).write_text(text)
        return " ".join(trueup("import", tmp_path / name, *options).output.split())

    return imported


@pytest.mark.parametrize(
    ("spellings", "first", "last"),
    [
        ("2026-07|Jul-26|July 2026|JUL26|Jul '26|07/2026|202607|N26|2026 Jul", "2026-07-01", "2026-07-31"),
        (
            "Q3 2026|Q3-26|3Q26|2026-Q3|Jul-Sep 26|Jul26-Sep26|2026-07..2026-09|N26/U26",
            "2026-07-01",
            "2026-09-30",
        ),
        ("Cal 28|CAL-2028|CY28|2028|Jan 28 to Dec 28", "2028-01-01", "2028-12-31"),
        ("7/15/2026 - 8/14/2026|2026-07-15..2026-08-14", "2026-07-15", "2026-08-14"),
        ("Feb-28", "2028-02-01", "2028-02-29"),
        ("15-Jul-26|Jul 15, 2026|2026-07-15 00:00:00", "2026-07-15", "2026-07-15"),
    ],
)
def test_strips_as_traders_write_them(spellings, first, last):
    for spelling in spellings.split("|"):
        assert tuple(map(str, parse_strip(spelling, DateOrder("mdy")))) == (first, last), spelling


@pytest.mark.parametrize(
    "text", ["Summer 26", "Bal Jul", "Nov-Mar 27", "Q5 26", "Jul", "2026-13", "2026-07-15 07:00"]
)
def test_a_strip_is_never_guessed(text):
    with pytest.raises(ValueError, match="is not a day or a strip"):
        parse_strip(text, DateOrder("mdy"))


def test_a_traders_own_sheet(read):
    found = read(
        "Hedge book\n\nTrade Date,Deal #,Cpty,B/S,Delivery Point,Product,Start,End,Volume (MW),"
        "Fixed Price ($/MWh),Type,Index,Client,Trader,Total MWh\n"
        "6/3/2026,1001,Concho Co,B,LZ_NORTH,On-Peak,7/1/2026,7/31/2026,10,50.25,Physical,,Acme,JD,3680\n"
        "6/4/2026,1002,Pecos,S,HB_NORTH,ATC,Aug-26,Dec-26,2.5 MW,(1.50),Swap,DA,,JD,9182.5\n"
        "Total,,,,,,,,12.5,,,,,,\n",
        qse="ALAMO",
    )
    assert [each["data"] for each in found.events] == [
        {"deal": "1001", "qse": "ALAMO", "counterparty": "Concho Co", "side": "buy", "location": "LZ_NORTH",
         "block": "5x16", "first_day": "2026-07-01", "last_day": "2026-07-31", "mw": "10", "price": "50.25",
         "delivery": "physical", "index": "real_time", "client": "Acme"},
        {"deal": "1002", "qse": "ALAMO", "counterparty": "Pecos", "side": "sell", "location": "HB_NORTH",
         "block": "7x24", "first_day": "2026-08-01", "last_day": "2026-12-31", "mw": "2.5", "price": "-1.5",
         "delivery": "financial", "index": "day_ahead"},
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + row(block="Off-Peak"), "line 2: Shape: 'Off-Peak' may be wrap .* or 7x8"),
        (HEADER + row(block="6x16"), "line 2: Shape: '6x16' is not a block"),
        (HEADER + row(mw=-10), "line 2: MW: is negative"),
        (HEADER + row(mw=""), "line 2: MW: is empty"),
        (HEADER + row(mw="10 MWh"), "line 2: MW: .* is not a number"),
        (HEADER + row(term="2026-07-01"), "may be that day or its month"),
        (HEADER.replace("Term", "Month") + row(term="2026-07-26"), "is a day, not a month"),
        (HEADER.replace("Term", "Start") + row(), "last_day: is missing"),
        (HEADER + row() + row(mw=5), "line 3: conflict: line 2 states the deal 'D1' too, with another mw"),
        (HEADER + row() + row("D2").replace("CONCHO", "Concho"), "spell it one way"),
        (HEADER + row().replace("Physical", ""), "line 2: Phys/Fin: is empty"),
        (HEADER.replace(",MW,", ",Volume,") + row(), "may be MW or MWh"),
        (HEADER.replace(",MW,", ",MWh,") + row(), "no column gives the mw"),
        (HEADER.replace("Price", "Price (€/MWh)") + row(), "no column gives the price"),
        (
            HEADER.replace("Phys/Fin", "Structure") + row().replace("Physical", "Option"),
            "a product other than energy",
        ),
        (
            HEADER.replace("\n", ",Fixed Price\n") + row(more=",51"),
            "both 'Price' and 'Fixed Price' may be the price",
        ),
        (HEADER.replace("\n", ",Status\n") + row(more=",Pending"), "may count or not"),
        (
            "Our swaps\n" + HEADER.replace(",Phys/Fin", "") + row().replace(",Physical", ""),
            "physical or financial",
        ),
        (HEADER.replace("Phys/Fin", "Index") + row().replace("Physical", "DA"), "physical or financial"),
        ("rulebook,first_day,admin fees\nnodal,2026-07-01,0.63\n", "is no parameter"),
        ("input,qse,first_day,meter\nmeter,ALAMO,2026-07-01,M1\n", "line 2: location: is missing"),
    ],
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(BadFile, match=message):
        read(text)


@pytest.mark.parametrize(
    ("titles", "times"),
    [
        ("Interval Start,Interval End", "2026-07-15 00:00,2026-07-15 01:00"),
        ("Start,End", "2026-07-15 00:00,2026-07-15 01:00"),
        ("Start Date,End Date", "2026-07-15 07:00,2026-07-15 08:00"),
        ("Day,Hour", "2026-07-15,8"),
    ],
)
def test_a_sheet_with_a_row_for_each_hour_is_still_one_of_trades(read, titles, times):
    text = f"Deal,QSE,Counterparty,Side,Location,{titles},MW,Price\n"
    text += f"D1,ALAMO,CONCHO,buy,LZ_NORTH,{times},5,50\n"
    assert [each["type"] for each in read(text).events] == ["trade.reported"]


def test_deals_that_do_not_say_are_not_taken_for_physical(read):
    with pytest.raises(BadFile, match="no column says whether its deals are physical or financial"):
        read(HEADER.replace(",Phys/Fin", "") + row().replace(",Physical", ""))


def test_a_column_can_be_told(read):
    text = HEADER.replace("Shape", "Hrs Type").replace(",MW,", ",Volume,") + row(term="2026-07-01")
    (found,) = read(text, columns={"Hrs Type": "block", "Volume": "mw", "Term": "month"}).events
    assert (found["data"]["block"], found["data"]["last_day"]) == ("5x16", "2026-07-31")


@pytest.mark.parametrize("options", [(), ("--time", "2026-06-01T00:00:00-05:00")])
def test_a_corrected_sheet_corrects(trueup, sheet, options):
    sheet(HEADER + row() + row("D2", 5), *options)
    for mw in (7, 3, 9):
        said = sheet(HEADER + row("d1", mw) + row("D2", 5), *options)
        assert "Corrected: 'D1'." in said
        assert "Rows that are as they were: 1." in said
        assert total(trueup) == (mw + 5) * ONE_MW
    sheet(HEADER + row("D2", 5) + row("d1", 9), *options, name="copy.csv")
    assert [each["events"] for each in trueup.rows("imports") if "book" in each["files"]] == ["2"] * 4
    trueup("withdraw", "5")
    assert total(trueup) == (3 + 5) * ONE_MW
    trueup("verify")


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_a_row_counts_until_every_import_that_has_it_is_withdrawn(trueup, ledger, sheet, order):
    """The third sheet only drops a row, so it has no new one."""
    books = [{"D1": 1, "D2": 20, "D3": 100}, {"D1": 1, "D2": 30, "D3": 100}, {"D1": 1, "D2": 30}]
    for book in books:
        sheet(HEADER + "".join(row(*each) for each in book.items()))
    left = dict(enumerate(books))
    for place in order:
        trueup("withdraw", place + 2)
        del left[place]
        mw = {deal: mw for book in left.values() for deal, mw in book.items()}
        assert total(trueup) == sum(mw.values()) * ONE_MW
    assert [each.state for each in ledger.imports()[1:]] == ["withdrawn"] * 3
    sheet(HEADER + row("D1", 1) + row("D2", 30))
    assert total(trueup) == 31 * ONE_MW
    trueup("verify")


def test_a_deal_that_moves_to_another_month_leaves_the_first(trueup, sheet):
    sheet(HEADER + row())
    sheet(HEADER + row(term="Aug-26"))
    assert total(trueup, DAY) == 0


@pytest.mark.parametrize("name", ["book.csv", "book-v2.csv"])
def test_a_sheet_that_comes_again_without_a_deal_says_how_to_take_it_back(trueup, sheet, name):
    sheet(HEADER + row() + row("D2", 5))
    assert "Not in this sheet" not in sheet(HEADER + row("X1", 1), name="other.csv")
    said = sheet(HEADER + row(), name=name)
    assert "Not in this sheet, and still counted from an earlier one: 'D2'. To take a deal back" in said
    assert total(trueup) == 16 * ONE_MW
    sheet(HEADER.replace("\n", ",Status\n") + row("D2", 5, more=",Cancelled"), name=name)
    assert total(trueup) == 11 * ONE_MW
    assert "Not in this sheet" not in sheet(HEADER + row(), name=name)


def test_names_are_spelt_as_the_standing_log_has_them(trueup, sheet):
    sheet(HEADER + row())
    sheet(HEADER + row("D2").replace("ALAMO", "Alamo"), name="more.csv")
    assert total(trueup, DAY, "--party", "ALAMO") == 20 * ONE_MW


@pytest.mark.parametrize(
    ("kind", "type", "first"),
    [
        ("deals", "deal.agreed", {"deal": "D1", "price": "50.25"}),
        ("expected", "input.expected", {"input": "meter", "meter": "ALAMO_N", "kind": "load"}),
        ("waived", "input.waived", {"last_day": "2025-08-10", "reason": "the site was shut"}),
        ("clients", "client.assigned", {"client": "Northside Retail", "meter": "ALAMO_N"}),
        ("figures", "figure.posted", {"name": "CRRZREV", "last_day": "2025-08-31", "value": "12000000"}),
        ("registrations", "resource.registered", {"first_day": "2025-08-01", "type": "intermittent"}),
        ("rulebooks", "rulebook.adopted", {"parameters": {"admin_fee": "0.63", "day_ahead_statement": True}}),
    ],
)
def test_every_standing_type_has_a_template_that_imports(trueup, read, tmp_path, kind, type, first):
    found = read(template_text(kind))
    assert {each["type"] for each in found.events} == {type}
    assert any(first.items() <= each["data"].items() for each in found.events)
    trueup("template", kind, "--output", tmp_path / "template.xlsx")
    trueup("import", tmp_path / "template.xlsx")
    trueup("import", tmp_path / "file.csv")
    assert [each["events"] for each in trueup.rows("imports")] == [str(len(found.events))]
