"""What every report page is made with."""

from collections.abc import Sequence
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, pass_context
from jinja2.bccache import Bucket, FileSystemBytecodeCache

from quakeworth.core import _wording as wording
from quakeworth.core._version import __version__
from quakeworth.core._warnings import assumptions_in, cautions_in
from quakeworth.methods.screening._p154 import CUT_OFF

_FOLDER = Path(__file__).parent


class _CompiledTemplates(FileSystemBytecodeCache):
    """Kept beside the package's own bytecode. If it cannot be read or written, a template is compiled anew."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(Exception):  # Unmarshaling damaged bytes can raise anything.
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            Path(self.directory).mkdir(exist_ok=True)
            super().dump_bytecode(bucket)


def render_page(template: str, currency: str = "", *, warnings: Sequence[str], **context: object) -> str:
    """The template sees the `warnings` by kind, as `cautions` and `assumptions`."""
    environment = Environment(
        loader=FileSystemLoader([_FOLDER / "templates", _FOLDER]),
        bytecode_cache=_CompiledTemplates(str(_FOLDER / "__pycache__"), f"%s.{__version__}.jinja"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for name in (
        "chance",
        "chance_in_50_years",
        "figure",
        "once_in",
        "one_in",
        "one_in_range",
        "percent",
        "sampled_chance",
        "whole_days",
    ):
        environment.filters[name] = getattr(wording, name)
    # As it takes the context, no constant's amount is folded into a compiled template with one run's currency.
    environment.filters["amount"] = pass_context(lambda _, value, digits=3: wording.amount(value, currency, digits))
    environment.filters["whole"] = lambda number: f"{round(number):,}"
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template).render(
        currency=currency,
        warnings=warnings,
        cautions=cautions_in(warnings),
        assumptions=assumptions_in(warnings),
        cut_off=CUT_OFF,
        version=__version__,
        plotly=lambda: (files("plotly") / "package_data/plotly.min.js").read_text(encoding="utf-8"),
        **context,
    )
