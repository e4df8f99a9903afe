"""The commands that work on oils, and need no logs. Their docstrings are their help."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from .. import flows
from . import pairs
from .site_commands import Site, Store
from .terminal import Format, choose_format, progress_bars, refuse_to_overwrite, say, write_table


def fit(
    file: Path,
    /,
    *,
    of: Literal["density", "viscosity", "shrinkage"] | None = None,
    column: pairs.Columns = None,
    sample: str | None = None,
    sheet: str | None = None,
    decimal: Literal[".", ","] | None = None,
    plot: Path | None = None,
    out: Path | None = None,
) -> None:
    """Fit an oil's own alpha60, K0 and K1, and Tait constants to its measured densities.

    A table with viscosity_cp gets Daway's fourteen forms, ranked by error. One with shrinkage_pct
    and light_volume_pct gets the constants of Shanshool and Shakir's excess volume.

    Parameters
    ----------
    file
        A table with temperature_c, density_kg_m3 and, unless they were measured in the open,
        pressure_barg, or those in other units; or an ADIOS record. Samples that a `sample` column
        tells apart share the constants, and each has its own density.
    of
        What to fit, where the table has more than one of them.
    column
        Which of the table's headings is which: `--column pressure_mpaa=P`. May be repeated.
    sample
        Use only this sample's points.
    sheet
        The sheet of a workbook.
    decimal
        The decimal mark, where the table leaves it in doubt.
    plot
        Where the plot goes: a .png, .svg or .pdf. By default NAME-fit.png, in the working folder.
    out
        A .csv, .json, .parquet or .xlsx file for every point's residuals.
    """
    from ..reports.calibration import describe_calibration

    format = choose_format(None, out, default="csv")
    refuse_to_overwrite(out, [file])
    plot = plot or Path(f"{file.stem}-fit.png")
    columns = pairs.texts("--column", column)
    result = flows.fit(
        file, columns=columns, sample=sample, sheet=sheet, decimal=decimal, plot=plot, of=of
    )
    print(describe_calibration(result))
    say("", *result.notes, f"Wrote the plot to {plot}.")
    if out:
        write_table(result.residuals, "residuals", format, out)


def characterise(
    assay: Path | None = None,
    /,
    *,
    settings: pairs.Settings = None,
    format: Format | None = None,
    out: Path | None = None,
) -> None:
    """Print the pseudo-components that the costald model makes of an oil.

    Parameters
    ----------
    assay
        A table of cuts, a distillation curve or an ADIOS record.
    settings
        A key of the model, as in the site file: `--set components=cuts`. With no assay, give
        `--set api_gravity=38.5 --set molar_mass_g_mol=209`. May be repeated.
    format
        By default what the name of `--out` ends in, or else a table for reading.
    out
        A file to write, in place of standard output.
    """
    format = choose_format(format, out, default="table")
    refuse_to_overwrite(out, [assay] if assay else [])
    write_table(
        flows.characterise(assay, settings=pairs.model_keys(settings)), "components", format, out
    )


def study(
    site: Site,
    /,
    *,
    temperature_c: float = 50.0,
    pressure_barg: float = 30.0,
    offset_c: float = 2.0,
    offset_bar: float = 0.0,
    price_usd_bbl: float | None = None,
    production: Annotated[pairs.Pairs, Parameter(metavar="STREAM=BARRELS")] = None,
    limit_pct: float | None = None,
    limit_usd: float | None = None,
    out: Path = Path("study"),
    store: Store = None,
) -> None:
    """Repeat the study of Glen and Johns (2008) for a site's oils. It needs no logs.

    Parameters
    ----------
    temperature_c
        The densitometer's temperature.
    pressure_barg
        The densitometer's pressure.
    offset_c
        How much warmer the meter is.
    offset_bar
        How much higher the meter's pressure is.
    price_usd_bbl
        By default the site's latest.
    production
        A stream's barrels a year. By default its production_bbl_per_year, or else what its logs
        show. May be repeated.
    limit_pct
        Find the largest offset that keeps each stream's mass within this. 0.01 by default.
    limit_usd
        Find the largest offset that keeps each stream's exposure within this, a year.
    out
        The folder for the tables and charts.
    """
    with progress_bars():
        result = flows.study(
            site,
            temperature_c=temperature_c,
            pressure_barg=pressure_barg,
            offset_c=offset_c,
            offset_bar=offset_bar,
            price_usd_bbl=price_usd_bbl,
            production=pairs.numbers("--production", production),
            limit_pct=limit_pct,
            limit_usd=limit_usd,
            out=out,
            store=store,
        )
    print(result)
    say("", *result.notes, f"Wrote the tables and charts to {out}.")
