"""`charges --format csv` prints from vectors just what it would print from rows."""

import io
from datetime import date

from hypothesis import example, given
from hypothesis import strategies as st

from ledger.files.writers import write_csv
from ledger.reports.rows import Charge, charge_rows, charge_texts
from tests.ledger.test_vectors import integers

DAY = date(2024, 11, 3)
names = st.sampled_from(["A", "", 'a "b", c', "=1+1", "^|é"])
series = st.builds(
    lambda cents, length: (cents * length)[:length],
    st.lists(integers, min_size=1, max_size=4),
    st.sampled_from([25, 100]),
)


@given(st.dictionaries(st.tuples(names, names, names, names), series, max_size=3))
@example({(str(n), "X", "", ""): [0, n - 150, -1] * 8 for n in range(300)})
def test_the_same_text(amounts):
    write_csv(by_row := io.StringIO(), Charge._fields, charge_rows(DAY, amounts))
    assert "".join(charge_texts(DAY, amounts)) == by_row.getvalue().partition("\n")[2]
