"""A few lines on an inventory or a run over one, from its JSON."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

_Content = Mapping[str, Any]


def _inventory(content: _Content) -> Iterator[str]:
    yield f"Inventory of {content['rows']:,} rows"
    yield from (f"  {field:<24}{', '.join(columns)}" for field, columns in content["columns"].items())
    yield f"  {'(only kept)':<24}{', '.join(content['other_columns']) or 'none'}"
    if content["rejected"]:
        yield f"  Without flags or models, {content['rejected']:,} row(s) would be rejected:"
        yield from (f"  {count:>7,}  {reason}" for reason, count in content["reasons"].items())


def _money(content: _Content) -> Callable[..., str]:
    from quakeworth.core._wording import amount

    return partial(amount, currency=content.get("currency", ""))


def _rate(content: _Content, name: str) -> str:
    from quakeworth.core._wording import one_in

    return one_in(content[name], (content.get("ranges") or {}).get(name))


def _ranges(content: _Content, **labels: str) -> Iterator[str]:
    from quakeworth.core._wording import one_in_range

    ranges, money = content.get("ranges") or {}, partial(_money(content), digits=2)
    parts = [
        f"{label} {' to '.join(map(money, ranges[name])) if 'loss' in name else one_in_range(ranges[name])}"
        for name, label in labels.items()
        if ranges.get(name)
    ]
    if parts:
        yield f"  With the models' error, 8 times in 10: {'; '.join(parts)}"


def _contents(content: _Content, label: str) -> Iterator[str]:
    if each := content.get("contents"):
        money = _money(content)
        insured = "" if each["insured_loss"] is None else f"; insured {money(each['insured_loss'])}"
        yield f"  {label}: {money(each['loss'])}{insured}"


def _screening(content: _Content) -> Iterator[str]:
    yield "{rows:,} rows: {screened:,} screened, {rejected:,} rejected".format(**content)
    yield from ("  Class {ssac}: {buildings:>9,.0f}".format(**total) for total in content["totals"]["ssac"])
    if bases := {each["basis"]: each["buildings"] for each in content["totals"].get("basis", ())}:
        yield f"  With a generated model: {bases.get('generated', 0):,.0f}; by class: {bases.get('class', 0):,.0f}"
    loss, deaths = _money(content)(content["annual_loss"]), _rate(content, "annual_fatalities")
    yield f"  Repair cost a year: {loss}; deaths a year: {deaths}"
    yield from _ranges(content, annual_loss="repair cost", annual_fatalities="deaths")
    if content["first"]:
        yield f"  Evaluate first: {', '.join(each['id'] for each in content['first'][:5])}"


def _scenario(content: _Content) -> Iterator[str]:
    from quakeworth.core._wording import figure

    if rupture := content.get("rupture"):
        size = "{length_km:,.0f} by {width_km:.0f} km, {slip}".format(**rupture)
        yield "{description}, magnitude {magnitude:g} ".format(**content["event"]) + f"({size})"
    counts = "{rows:,} rows: {assessed:,} assessed, {rejected:,} rejected".format(**content)
    yield counts + ("" if rupture else f" ({content['outside']:,} outside the map)")
    yield from (f"  Priority {number}: {count:>9,}" for number, count in enumerate(content["priorities"], 1))
    labels = {
        "loss": "Repair cost",
        "insured_loss": "Insured loss",
        "red": "Red tags",
        "yellow": "Yellow tags",
        "fatalities": "Deaths",
    }
    ranges = content.get("ranges")
    for name, each in ((name, content["totals"][name]) for name in labels if name in content["totals"]):
        shown: Callable[..., str] = _money(content) if "loss" in name else figure
        ends = ranges[name] if ranges else (each["percentiles"][each["percents"].index(at)] for at in (5, 95))
        low, high = (shown(end, digits=2) for end in ends)
        # A stored result may lack the exact mean of its insured loss.
        mean = each["mean"] if each["expected"] is None else each["expected"]
        yield f"  {labels[name]:<14}{shown(mean, digits=3)} ({low} to {high})"
    if content["totals"]:
        yield f"  These are {'80% ranges, with' if ranges else '90% ranges, without'} the models' error"
    yield from _contents(content, "Contents, besides")
    if content["first"]:
        label = "Most at risk" if rupture else "Inspect first"
        yield f"  {label}: {', '.join(each['id'] for each in content['first'][:5])}"


def _event_risk(content: _Content) -> Iterator[str]:
    money = _money(content)
    yield "{rows:,} rows: {assessed:,} assessed, {rejected:,} rejected; {events:,} events".format(**content)
    error = f" (standard error {money(content['standard_error'], digits=2)})" if content["standard_error"] else ""
    insured = f"; insured {money(content['insured']['annual_loss'])}" if content["insured"] else ""
    yield f"  Loss a year: {money(content['annual_loss'])}{error}{insured}"
    yield from _ranges(content, annual_loss="loss")
    yield from _contents(content, "Contents a year, besides")
    yield f"  {'Return period':>14}{'Largest event':>18}{'Sum of a year':>18}"
    for each in content["ground_up"]["return_period_losses"]:
        yield f"  {each['return_period']:>14,g}{money(each['occurrence']):>18}{money(each['aggregate']):>18}"


def _retrofit_program(content: _Content) -> Iterator[str]:
    from quakeworth.core._wording import chance

    def share(part: str, whole: str, what: str) -> str:
        is_known = content[whole] and content[part] and content[part] > 0
        return f", or {chance(content[part] / content[whole])} of the expected {what}" if is_known else ""

    money = _money(content)
    yield "{rows:,} rows: {assessed:,} assessed, {rejected:,} rejected".format(**content)
    yield f"  Retrofit {content['chosen']:,} for {money(content['cost'], digits=4)}"
    lives, avoided = _rate(content, "annual_lives_saved"), money(content["annual_loss_avoided"])
    yield f"  Lives saved a year: {lives}{share('annual_lives_saved', 'annual_fatalities', 'deaths')}"
    yield f"  Repair cost avoided a year: {avoided}{share('annual_loss_avoided', 'annual_loss', 'repairs')}"
    yield from _ranges(content, annual_lives_saved="lives saved", annual_loss_avoided="repair cost avoided")


def _shakemap(content: _Content) -> Iterator[str]:
    yield "ShakeMap {event_id}: {description}".format(**content).removesuffix(": ")
    yield "  Latitude {:g} to {:g}, longitude {:g} to {:g}".format(*content["bounds"])
    for each in content["measures"]:
        yield f"  {each['imt']:<8} up to {each['largest_g']:.3g} g" + ", with uncertainty" * each["has_uncertainty"]


PORTFOLIO_SUMMARIES: dict[str, Callable[[_Content], Iterator[str]]] = {
    "inventory": _inventory,
    "screening": _screening,
    "scenario": _scenario,
    "event_risk": _event_risk,
    "retrofit_program": _retrofit_program,
    "shakemap": _shakemap,
    "risk_model": lambda content: iter(
        [
            f"{len(content['functions']):,} {content['functions'][0]['kind']} functions of "
            f"{content['loss_category']} loss"
        ]
    ),
    "event_set": lambda content: iter(
        ["Ground motions of {events:,} events at {sites:,} sites, in ".format(**content) + ", ".join(content["imts"])]
    ),
}
