"""The `export-c` command: a normalizer and its step, or the quaternion's step, as C for firmware."""

import click

from groundstation.values import parse_name


@click.command("export-c", short_help="Print a method as C for your firmware.")
@click.argument("method")
@click.option("--step", metavar="STEP", help="Add the step too: first-order, second-order or exact.")
def export_c(method: str, step: str | None) -> None:
    """Print METHOD, such as taylor or quaternion, as one self-contained file that is both C99 and C++.

    A normalizer is void dcm_normalize_METHOD(float m[9]), which gives the same bits as the float32 lane, and
    which --normalizer can load. The top of the file says how to declare and call it.
    """
    from cy_core.estimator.settings import STEPS
    from groundstation.export.c_source import EXPORTABLE, QUATERNION, c_source

    if method.strip().lower() == "exact":
        raise click.UsageError(
            "exact is a way to step, not a normalizer. To get it with one: export-c taylor --step exact"
        )
    try:
        method = parse_name(method, EXPORTABLE, "method")
        step = None if step is None else parse_name(step, STEPS, "step")
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    if method == QUATERNION and step is not None:
        raise click.UsageError("a quaternion has a step of its own: leave out --step")
    click.echo(c_source(method, step), nl=False)
