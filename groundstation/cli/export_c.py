"""The `export-c` command: a normalizer as C for firmware."""

import click

from groundstation.values import parse_name


@click.command("export-c", short_help="Print a normalizer as C99 for your firmware.")
@click.argument("method")
@click.option("--step", metavar="STEP", help="Add the step too: first-order, second-order or exact.")
def export_c(method: str, step: str | None) -> None:
    """Print METHOD, such as taylor, as a self-contained C99 file.

    It defines void dcm_normalize_METHOD(float m[9]), which gives the same bits as the float32 lane, and which
    --normalizer can load.
    """
    from cy_core import NORMALIZERS
    from cy_core.estimator.settings import STEPS
    from groundstation.export.c_source import c_source

    if method.strip().lower() == "exact":
        raise click.UsageError(
            "exact is a way to step, not a normalizer. To get it with one: export-c taylor --step exact"
        )
    try:
        method = parse_name(method, NORMALIZERS, "normalizer")
        step = None if step is None else parse_name(step, STEPS, "step")
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    click.echo(c_source(method, step), nl=False)
