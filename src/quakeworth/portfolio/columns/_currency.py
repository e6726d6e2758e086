"""The currency in which an inventory's results are shown."""

from quakeworth.core._currency import CURRENCY, MOST_LETTERS, differ
from quakeworth.core._errors import InputError
from quakeworth.core._outcome import attempt
from quakeworth.core._warnings import warn
from quakeworth.portfolio.columns._cells import as_text, exchange_rate, is_blank
from quakeworth.portfolio.columns._layout import ColumnLayout

_OTHER_SUMS = ("retrofit_cost", "contents_value", "deductible", "limit")


def currency_of(layout: ColumnLayout, label: str) -> str:
    """The user's `label`, or else the inventory's own currency. A label at odds with that would misstate every sum."""
    if "currency" in layout.translations:
        return _after_exchange(layout, label)
    own = _stated(layout) or _marked(layout, "replacement_cost")
    if differ(label, own):
        raise InputError(
            f"the inventory's sums are in {own}, not in {label}. The currency is only a label. To convert, give a "
            f"currency column and --map currency=FILE, where each line is a currency and its worth in {label}."
        )
    for field in _OTHER_SUMS:
        if differ(marked := _marked(layout, field), label or own):
            warn(f"The {field} is marked {marked}, but was taken to be in {label or own}. It was not converted.")
    return label or own


def _after_exchange(layout: ColumnLayout, label: str) -> str:
    """The results are in the currency whose rate is 1."""
    rates = {name: attempt(exchange_rate, rate).value for name, rate in layout.translations["currency"].items()}
    at_par = [name for name, rate in rates.items() if rate == 1]
    named = [name for name, rate in rates.items() if rate and name.casefold() == label.casefold()]
    if (named and named[0] not in at_par) or (not named and at_par and all(differ(label, each) for each in at_par)):
        results = " or ".join(at_par) or "another currency"
        raise InputError(f"the exchange rates give results in {results}, not in {label}, whose rate would be 1.")
    return label or (at_par[0][:MOST_LETTERS] if len(at_par) == 1 else "")


def _stated(layout: ColumnLayout) -> str:
    """By a column, such as OED's LocCurrency. Several are refused when the rows are read."""
    source = layout.sources.get("currency")
    cells = as_text(layout.sample[source.columns[0]]).unique() if source else ()
    found = {each.strip().upper() for each in (*cells, str(layout.defaults.get("currency", ""))) if not is_blank(each)}
    return found.pop()[:MOST_LETTERS] if len(found) == 1 else ""


def _marked(layout: ColumnLayout, field: str) -> str:
    """By a sign or a code in the field's heading or cells."""
    columns = layout.sources[field].columns if field in layout.sources else ()
    headings = " ".join(columns)
    cells = " ".join(cell for name in columns for cell in layout.sample[name].tolist() if isinstance(cell, str))
    found = sorted(set(CURRENCY.findall(f"{headings} {cells}")), key=lambda each: (-len(each), each))
    return found[0] if found and not any(differ(found[0], each) for each in found) else ""
