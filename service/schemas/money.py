"""The statement of money: from a file's own sum down to the sales that were used."""

from service.schemas.common import AnswerModel
from service.text.wording import listed

_STEPS = {
    "left_out": "Rows that are no sale",
    "duplicates": "Duplicates",
    "not_products": "Shipping, fees and other lines that are no product",
    "refund_rows": "Rows of refunds, set aside",
    "discounts": "Discounts",
    "refunds": "Refunds, taken off their purchases",
    "other_stores": "Sales in other stores",
    "other_dates": "Sales on other dates",
}


class MoneyStatement(AnswerModel):
    """Hold it against the till. To the cent, `used` is `file_total` less `left_out`, `duplicates`,
    `not_products`, `refund_rows`, `discounts`, `refunds`, `other_stores` and `other_dates`, plus
    `unpriced`."""

    basis: str
    """What was added up: a column of totals, or a quantity times a price."""
    file_total: float
    """That sum over every row, with the signs that the file writes."""
    left_out: float
    """Rows that are no sale: cancelled, outside the options, or with no product or date."""
    duplicates: float
    """Rows that came again."""
    not_products: float
    """Shipping, fees, gift cards, tips and the like."""
    refund_rows: float
    """What the rows of refunds and credit notes add to `file_total`: less than 0 where the file
    writes them with a minus. They are set aside here, and come off under `refunds`."""
    discounts: float
    """Discounts that the sum did not yet allow for."""
    refunds: float
    """Refunds and credit notes, taken off the purchases that they undo."""
    other_stores: float = 0.0
    """Sales outside a request's `stores`."""
    other_dates: float = 0.0
    """Sales before a request's `since` or after its `until`."""
    unpriced: float
    """Added for lines with no price, at their product's average."""
    used: float
    """The net sales of products, on which every answer rests."""
    not_product_labels: dict[str, float]
    """The largest of the lines that are no product, by label. `products` overrules one."""
    refunds_beyond_sales: float
    """Refunds that were not taken off, since their product had no sales left in the file."""
    repeated_lines: float
    """In doubt: lines that repeat another of the same trip, and were counted. A till that scans
    two pots one by one writes such lines; `duplicates` set to `all` counts each once."""
    unused_columns: list[str]
    """Columns of numbers that were not used, and could bear on the money."""

    def rows(self) -> list[tuple[str, float]]:
        """For a page or a terminal: the file's sum, each change that is not 0, and what is used."""
        changes = [(title, -getattr(self, name)) for name, title in _STEPS.items()]
        changes.append(("Lines with no price, at their product's average", self.unpriced))
        total = f"The file's own sum of {self.basis}", self.file_total
        return [total, *(change for change in changes if change[1]), ("Sales used", self.used)]

    def remarks(self) -> list[str]:
        """What to know beside the rows. Options are in backticks."""
        remarks = []
        if labels := list(self.not_product_labels):
            remarks.append(f"No products: {listed(labels, 8)}. `products` overrules that.")
        if self.refunds_beyond_sales:
            remarks.append(f"Refunds of {self.refunds_beyond_sales:,.2f} found no sales to undo.")
        if self.repeated_lines:
            remarks.append(
                f"{self.repeated_lines:,.2f} of the sales is on lines that repeat another of the "
                "same trip, which may be real or duplicates; see `duplicates`."
            )
        if self.unused_columns:
            remarks.append(
                f"Columns of numbers that were not used: {listed(self.unused_columns, 8)}."
            )
        return remarks
