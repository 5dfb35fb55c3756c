"""One order book in the layouts of order systems: the same rolls, or a refusal that says how to settle it."""
# ruff: noqa: E501

import csv
import datetime
import random
import re
import shlex

import openpyxl
import pytest

from bdcg_dist._errors import InputError
from bdcg_dist.files.orders.statuses import is_over
from tests.saved import read, refusal, save

WEEKS = ("2027-03-01", "2027-03-08", "2027-03-15")
TABLES = {
    "capacity": [["machine", "period", "hours"], *(["PM", week, 99] for week in WEEKS)],
    "runs": [
        ["run", "mill", "machine", "period", "grade", "deckle_width", "hours_per_jumbo", "max_hours", "cost_per_hour"],
        *([f"R{week}", "mill", "PM", week, "G", 4000, 1, 99, 100] for week in WEEKS),
    ],
    "products": [
        ["product", "grade", "width", "Weight (kg)", "positions"],
        ["K9", "G", 900, 800, 1],
        ["K5", "G", 500, 400, 1],
    ],
    "customers": [["customer", "channel"], ["North", "MTO"], ["South", "MTO"]],
    "vehicles": [["vehicle", "max_weight", "max_positions"], ["truck", 24000, 30]],
    "freight": [["mill", "customer", "vehicle", "cost"], ["mill", "North", "truck", 5], ["mill", "South", "truck", 5]],
    "terms": [
        ["product", "customer", "lost_sale_cost"],
        ["K9", "North", 900],
        ["K5", "North", 900],
        ["K9", "South", 900],
    ],
}
ROLLS = [[5, 0, 0], [7, 0, 0], [0, 0, 3]]

BOOKS = {
    "SAP": """Sales Document;Item;Sold-To Party;Ship-To Party;Material;Document Date;Delivery Date;Order Quantity;Sales Unit;Reason for Rejection
        41;10;South;North;K9;15.01.2027;03.03.2027;4.000,000;KG;
        41;20;South;North;K5;15.01.2027;03.03.2027;7,000;ROL;
        41;30;South;North;gone;15.01.2027;03.03.2027;9,000;ROL;02
        42;10;South;South;K9;15.01.2027;17.03.2027;2,400;TO;""",
    "German": """Auftrag;Pos.;Kunde;Artikel;Belegdatum;Liefertermin;Bestellmenge;Offene Menge;ME;Status
        41;1;North;K9;15.01.27;03.03.27;9;5;St.;teilweise geliefert
        41;2;North;K5;15.01.27;03.03.27;7;7;Rollen;offen
        41;3;North;K5;15.01.27;03.03.27;7;1-;Rollen;offen
        42;1;South;K9;15.01.27;17.03.27;3;3;Stk;offen
        43;1;South;K9;15.01.27;17.03.27;3;3;Stk;storniert""",
    "Business Central": """Document No.,Line No.,Sell-to Customer No.,Type,No.,Quantity,Qty. to Ship,Outstanding Quantity,Unit of Measure Code,Due Date,Shipment Date
        41,10000,North,Item,K9,8,0,5,PCS,4/30/2027,3/3/2027
        41,20000,North,Item,K5,7,0,7,PCS,4/30/2027,3/3/2027
        42,10000,South,Item,K9,3,0,3,PCS,4/30/2027,3/17/2027""",
    "Dynamics 365": """SalesOrderNumber,CustomerAccount,ItemNumber,OrderedSalesQuantity,SalesUnitSymbol,RequestedShippingDate,SalesOrderLineStatus
        41,North,K9,4,t,2027-03-03T12:00:00Z,Backorder
        41,North,K5,7,ea,2027-03-03T12:00:00Z,Backorder
        42,South,K9,3,ea,2027-03-17T12:00:00Z,Open order
        43,South,K9,3,ea,2027-03-17T12:00:00Z,Invoiced""",
    "NetSuite": """Date,Document Number,Customer,Item,Quantity,Quantity Fulfilled/Received,Quantity Billed,Ship Date,Status,Closed
        1/15/2027,41,North,K9,6,1,1,3/3/2027,Pending Billing/Partially Fulfilled,No
        1/15/2027,41,North,K5,7,0,0,3/3/2027,Pending Billing/Partially Fulfilled,No
        1/15/2027,42,South,K9,3,0,0,3/17/2027,Pending Fulfillment,No
        1/15/2027,44,South,K9,3,0,0,3/17/2027,Pending Fulfillment,Yes
        1/15/2027,43,South,K9,3,,,3/17/2027,Pending Billing,No""",
    "Oracle": """ORDER_NUMBER|LINE_NUMBER|CUSTOMER_NAME|ORDERED_ITEM|ORDERED_QUANTITY|ORDER_QUANTITY_UOM|SCHEDULE_SHIP_DATE|FLOW_STATUS_CODE|OPEN_FLAG
        41|1.1|North|K9|8818|LB|03-MAR-27|AWAITING_SHIPPING|Y
        41|2.1|North|K5|7|EA|03-MAR-27|BOOKED|Y
        42|1.1|South|K9|3|EA|17-MAR-27|AWAITING_SHIPPING|Y
        42|2.1|South|K9|3|EA|17-MAR-27|INTERFACED|N""",
    "first line only": """Order Reference,Customer,Delivery Date,Status,Order Lines/Product,Order Lines/Quantity
        41,North,2027-03-03 09:00:00,Sales Order,K9,5.0
        ,,,,K5,7.0
        43,South,2027-03-03 09:00:00,Cancelled,K9,5.0
        ,,,,K5,7.0
        42,South,2027-03-17 09:00:00,Sales Order,K9,3.0""",
    "a heading for each order": """order,customer,period,product,quantity
        41,North,2027-03-03,,
        ,,,K9,5
        ,,,K5,7
        ,,,,12
        order,customer,period,product,quantity
        42,South,2027-03-17,,
        ,,,K9,3""",
    "pivot table": """Customer,Product,Week,Year,Tonnes
        North,K9,9,2027,4.1
        ,K5,9,2027,2.6
        North Total,,,,6.7
        South,K9,11,2027,2.4
        ,K9,9,2028,8
        Grand Total,,,,17.1""",
    "overdue and forecast": """product,customer,period,quantity,kind
        K9,North,2027-02-20,2,order
        K9,North,2027-03-01,5,forecast
        K9,North,2027-02-22,9,forecast
        K5,North,2027-03-02,7,order
        K5,North,2027-03-01,4,forecast
        K9,South,2027-03-21,3,order
        K9,South,2027-03-22,8,order""",
    "units in the cells, and a return": """Order,Order type,Item,Customer,Ship date,Qty
        41,Standard,K9,North,2027-03-03,4000 kg
        41,Standard,K5,North,2027-03-03,7 rolls
        42,Standard,K9,South,2027-03-17,2.4t
        43,Return,K9,South,2027-03-17,3 rolls""",
    "figures across": """product,customer,figure,2027-W09,2027-W11
        K9,North,Forecast,5,
        K9,North,Orders,2,
        K5,North,Orders,7,
        K9,South,Forecast,,3""",
}
LINES = ("41,K9,North,2027-03-03", "41,K5,North,2027-03-03", "42,K9,South,2027-03-17")


def book(folder, text, name="orders", **tables):
    save(folder, TABLES | tables)
    (folder / f"{name}.csv").write_text(re.sub(r"\n +", "\n", text))
    return folder


def with_columns(header, *cells):
    return "\n".join([f"order,product,customer,{header}", *map(",".join, zip(LINES, cells, strict=True))])


def rolls(folder, **keys):
    return read(folder, **keys)[0].pairs.demand.tolist()


@pytest.mark.parametrize("system", BOOKS)
def test_each_layout_gives_the_same_rolls(tmp_path, system):
    assert rolls(book(tmp_path, BOOKS[system])) == ROLLS


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (
            with_columns("Ship date,Promised date,quantity", "2027-03-09,5", "2027-03-09,7", "2027-03-09,3"),
            'period="Ship date"',
        ),
        (with_columns("Date,Termin,quantity", "2027-03-09,5", "2027-03-09,7", "2027-03-09,3"), "period=Date"),
        (
            with_columns("period,quantity,Delivery Quantity", "8,3", "7,0", "3,0"),
            'delivered_quantity="Delivery Quantity"',
        ),
        (with_columns("period,quantity,Cancelled Qty", "8,3", "7,0", "3,0"), 'deducted_quantity="Cancelled Qty"'),
        (with_columns("period,quantity,Cancelled Qty", "5,3", "7,0", "3,0"), "cancelled_qty=none"),
        (with_columns("period,quantity,Jednostka", "4000,KG", "7,ROL", "3,ROL"), "unit=Jednostka"),
        (with_columns("period,quantity,unit", "5,East", "7,East", "3,West"), "unit=none"),
        (with_columns("period,Qty (gross)", "5", "7", "3"), 'quantity="Qty (gross)"'),
        (with_columns("period,Bedarf", "5", "7", "3"), None),
        (with_columns("period,quantity,Balance", "5,4500", "7,6300", "3,2700"), "open_quantity=none"),
        (with_columns("period,quantity,Goes to", "5,South", "7,North", "3,South"), "goes_to=none"),
        (with_columns("period,quantity,Wydano", "8,3", "7,0", "3,0"), "delivered_quantity=Wydano"),
        (with_columns("period,quantity,", "4000,KG", "7,ROL", "3,ROL"), 'unit="(column 6)"'),
        (with_columns("Due date,quantity,Payment terms", "5,N30", "7,N30", "3,N30"), 'period="Due date"'),
        (with_columns("period,quantity,status", "5,A", "7,A", "3,B"), "leave_out=none"),
        (
            with_columns("period,quantity,Phase", "5,Live", "7,Live", "3,Live")
            + "\n43,K9,South,2027-03-17,9,Cancelled",
            "status=Phase",
        ),
        (with_columns("period,quantity,Delivered", "5,0", "7,0", "3,0") + "\n43,K9,South,2027-03-17,9,1", None),
        (with_columns("period,quantity", "5.000", "7", "3"), "decimal_mark=point"),
        (
            with_columns("period,quantity", "5", "7", "3").replace("2027-03-03", "27-03-03").replace("2027-", "27-"),
            "date_order=dmy",
        ),
    ],
)
def test_a_doubt_is_refused_with_a_line_that_settles_it(tmp_path, text, line):
    message = refusal(book(tmp_path, text))
    assert f"instance.columns.orders.{line or ''}" in message
    if line:
        name, value = shlex.split(line.replace("dmy", "ymd"))[0].split("=")
        assert rolls(tmp_path, columns={"orders": {name: value}}) == ROLLS


@pytest.mark.parametrize(
    ("ended", "status"),
    [(True, status) for status in ("CLOSED - partly delivered", "Shipped, not invoiced", "To Bill", "Fully processed")]
    + [(False, status) for status in ("Not delivered", "Shipped partially", "Cancel requested", "Credit check done")],
)
def test_a_status_ends_a_line_only_if_nothing_is_left_to_make(ended, status):
    assert is_over(status) == ended


@pytest.mark.parametrize("marks", ["is_forecast,no,yes", "Firm,1,0", "type,O,F", "Source,Sales order,FCST"])
def test_a_column_may_mark_forecasts_in_several_ways(tmp_path, marks):
    title, order, forecast = marks.split(",")
    text = f"product,customer,period,quantity,{title}\nK9,North,2027-03-01,2,{order}\nK9,North,2027-03-01,5,{forecast}"
    assert rolls(book(tmp_path, text, "demand"))[0] == [5, 0, 0]


def test_a_file_among_the_tables_names_columns_and_a_key_wins_over_it(tmp_path):
    book(tmp_path, with_columns("Wann,Soll,Rest2,Geliefert,Stufe", "9,5,4,X", "7,7,0,A", "3,3,0,A"))
    (tmp_path / "columns.yaml").write_text(
        "orders:\n  period: Wann\n  quantity: Soll\n  status: Stufe\n  leave_out: [X, Y]\n"
    )
    instance, warnings = read(tmp_path)
    assert instance.pairs.demand.tolist() == [[0, 0, 0], *ROLLS[1:]] and "columns.yaml" not in warnings
    assert rolls(tmp_path, columns={"orders": {"leave_out": "none"}}) == ROLLS
    assert "no column 'perod'. Did you mean period?" in refusal(tmp_path, columns={"orders": {"perod": "Wann"}})
    assert "expected a column named When" in refusal(tmp_path, columns={"orders": {"period": "When"}})
    assert "cannot do without" in refusal(tmp_path, columns={"runs": {"mill": None}})


def test_nothing_is_taken_off_an_open_quantity_that_is_named_as_the_quantity(tmp_path):
    book(tmp_path, with_columns("period,Qty,Open Qty,Delivered Qty", "9,5,4", "7,7,0", "3,3,0"))
    assert rolls(tmp_path, columns={"orders": {"quantity": "Open Qty"}}) == ROLLS
    assert rolls(tmp_path, columns={"orders": {"open_quantity": "none", "delivered_quantity": "none"}})[0] == [9, 0, 0]


def test_weights_are_rounded_to_the_nearest_roll_and_need_the_unit_of_a_roll(tmp_path):
    book(tmp_path, with_columns("period,Qty (t)", "3.6", "0.01", "2.79"))
    assert rolls(tmp_path) == [[5, 0, 0], [1, 0, 0], [0, 0, 3]]
    save(tmp_path, {"products": [["product", "grade", "width", "weight", "positions"], *TABLES["products"][1:]]})
    assert "set instance.weight_unit" in refusal(tmp_path)
    assert rolls(tmp_path, weight_unit="lb")[0] == [10, 0, 0]
    assert "a ton may be either" in refusal(
        book(tmp_path, with_columns("period,quantity,UoM", "4,ton", "7,EA", "3,EA"))
    )
    assert "found 'M2', expected a unit" in refusal(
        book(tmp_path, with_columns("period,quantity,UoM", "4,M2", "7,EA", "3,EA"))
    )


def test_orders_use_up_a_forecast_and_neither_is_read_beside_demand(tmp_path):
    forecast = [["product", "customer", "2027-W09", "2027-W10"], ["K9", "North", 8, 2], ["K5", "North", 1, ""]]
    text = with_columns("period,quantity", "5", "7", "3")
    instance, _ = read(book(tmp_path, text, forecast=forecast))
    assert instance.pairs.demand.tolist() == [[8, 2, 0], *ROLLS[1:]]
    assert instance.understood[-1] == "Orders use up 6 rolls of the forecast."
    instance, warnings = read(book(tmp_path, text, "demand"))
    assert (
        instance.pairs.demand.tolist() == ROLLS
        and "'forecast.csv' is not read, because there is a table demand" in warnings
    )


def test_what_was_understood_can_be_held_against_the_order_system(tmp_path):
    instance, warnings = read(book(tmp_path, BOOKS["SAP"], stock=[["product", "rolls"]], notes=[["x"]]))
    columns, total, left_out = instance.understood
    assert "customer from 'Ship-To Party', period from 'Delivery Date'" in columns
    assert total == "orders.csv has 3 lines to plan: 4,000 kg and 7 rolls and 2.4 t, which is 15 rolls."
    assert left_out == "Left out of orders.csv: 1 line by 'Reason for Rejection' (1 '02')."
    assert "columns that are not read: 'Sold-To Party', 'Document Date'" in warnings
    assert (
        "'stock.csv' is not read, and the plan ignores" in warnings
        and "Files that are not read: 'notes.csv'" in warnings
    )
    assert "\n".join(instance.notices) == warnings


@pytest.mark.parametrize(
    ("dates", "cause"),
    [
        (["2026-03-03"] * 3, "no line lies within the horizon"),
        (["03/04/2027", "03/04/2027", "05/04/2027"], "whether day or month comes first"),
        (["Mar 2027"] * 3, "A month is read only if it is one of the periods"),
        (["W53 2027"] * 3, "only 52 weeks"),
    ],
)
def test_dates_that_cannot_be_placed_are_refused(tmp_path, dates, cause):
    rows = [f"{line[:-11]},{date},1" for line, date in zip(LINES, dates, strict=True)]
    assert cause in refusal(book(tmp_path, "\n".join(["order,product,customer,period,quantity", *rows])))


def test_hidden_rows_and_dates_that_a_spreadsheet_may_have_swapped_are_pointed_out(tmp_path):
    workbook = openpyxl.Workbook()
    for row in (
        ["product", "customer", "period", "quantity"],
        ["K9", "North", datetime.date(2027, 3, 4), 5],
        ["K9", "South", "17/03/2027", 3],
    ):
        workbook.active.append(row)
    workbook.active.row_dimensions[3].hidden = True
    workbook.save(save(tmp_path, TABLES) / "orders.xlsx")
    instance, warnings = read(tmp_path)
    assert instance.pairs.demand.sum() == 8
    assert "1 hidden or filtered row (3)" in warnings and "check that 2027-03-04 is not 2027-04-03" in warnings


def test_however_a_book_is_saved_it_is_read_rightly_or_refused(tmp_path):
    rng, read_rightly = random.Random(0), 0
    layouts = [
        "%Y-%m-%d",
        "%d.%m.%Y",
        "%m/%d/%y",
        "%d/%m/%Y",
        "%y-%m-%d",
        "%d-%b-%y",
        "%Y%m%d",
        "%B %d, %Y %H:%M",
        "%G-W%V",
    ]
    for _ in range(40):
        case, layout = rng.choice([str.upper, str.lower, str.title]), rng.choice(layouts)
        spelled = rng.choice(["{:g}", "{:.3f}", "{:,g}", "{:,.2f}"]).format
        marks = str.maketrans(",.", rng.choice([",.", ".,", " ,"]))
        rows = [[case(title) for title in ("Order", "Material", "Ship to", "Delivery date", "Qty", "UoM", "Status")]]
        for order, product, customer, day, amount, unit, status in (
            (1, "K9", "North", rng.randint(1, 7), 4000, "kg", "Open"),
            (2, "K5", "North", rng.randint(1, 7), 7, "rol", "Partially delivered"),
            (3, "K9", "South", rng.randint(15, 21), 2.4, "to", "Open"),
            (4, "K9", "South", rng.randint(1, 21), 1200, "kg", "Cancelled"),
        ):
            due = datetime.date(2027, 3, day).strftime(layout)
            rows.append([order, product, customer, due, spelled(amount).translate(marks), case(unit), case(status)])
        title = rng.choice([[], [["Open orders"], ["Customer:", "all", "Date:", "2027-02-26"], []]])
        save(tmp_path, TABLES)
        save(
            tmp_path,
            {"orders": title + rows},
            delimiter=rng.choice(",;\t|"),
            quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        )
        try:
            assert rolls(tmp_path) == ROLLS, rows
            read_rightly += 1
        except InputError as error:
            assert "reads one way only" in str(error)
    assert read_rightly > 25
