"""Reading purchase files: bytes in, a `Dataset` and an account of the reading out.

`sources` turns a file into columns of cells. `headers`, `statuses` and `money` judge from names and
a sample what each column is for. `purchases` turns cells into lines, and `trips` turns lines into
each customer's sequence. Messages write the name of an option in backticks.
"""

from service.purchases.reader import PurchaseLog, read_log

__all__ = ["PurchaseLog", "read_log"]
