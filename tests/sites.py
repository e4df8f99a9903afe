"""Small sites, written to a folder as a user would write them."""

from datetime import UTC, date, datetime, timedelta

import polars as pl

from commingle import flows

HOUR = timedelta(hours=1)
START = datetime(2026, 1, 5, 6, tzinfo=UTC)
METER_HEADER = "time,meter,volume_m3,temperature_c,pressure_barg"
DENSITY_HEADER = "time,densitometer,density_kg_m3,temperature_c,pressure_barg"

AT_METER = (50.0, 30.0)
VOLUMES = {"FT-A": 100.0, "FT-B": 300.0, "FT-X": 390.0}
READINGS = {"DT-A": (900.0, 48.0, 29.5), "DT-B": (820.0, 47.0, 29.5), "DT-X": (842.0, 49.0, 30.0)}

TOP = """\
name = "Two fields"
timezone = "Europe/London"
day_starts = "06:00"
base = "15C"
price_usd_bbl = 80.0
"""
TWO_FIELDS = f"""{TOP}
[[logs]]
kind = "meter"
files = "logs/meters*"

[[logs]]
kind = "densitometer"
files = "logs/densitometers*"

[streams.A]
reference = {{ alpha60_per_f = 0.00037 }}

[streams.B]
reference = {{ alpha60_per_f = 0.00053 }}

[streams.X]
role = "export"

[meters.FT-A]
stream = "A"
densitometers = ["DT-A"]

[meters.FT-B]
stream = "B"
densitometers = ["DT-B"]

[meters.FT-X]
stream = "X"
densitometers = ["DT-X"]
"""
ONE_METER = f"""{TOP}
[[logs]]
kind = "meter"
files = "logs/meters*"

[streams.A]
base_density_kg_m3 = 850.0

[meters.FT-A]
stream = "A"
"""


def stamps(count, step=HOUR, start=START):
    """The ends of ``count`` intervals."""
    return [start + step * n for n in range(1, count + 1)]


def line(time, *cells):
    stamp = time.strftime("%Y-%m-%dT%H:%M:%SZ") if isinstance(time, datetime) else time
    return ",".join(map(str, (stamp, *cells)))


def meter_lines(times, volumes=VOLUMES):
    return [line(t, tag, volume, *AT_METER) for t in times for tag, volume in volumes.items()]


def density_lines(times, readings=READINGS):
    return [line(t, tag, *reading) for t in times for tag, reading in readings.items()]


class SiteFolder:
    def __init__(self, folder):
        self.folder = folder
        self.path = folder / "site.toml"
        self.logs = folder / "logs"
        self.store = folder / "store"
        self.logs.mkdir(parents=True, exist_ok=True)

    def settings(self, text):
        self.path.write_text(text, encoding="utf-8")
        return self

    def edit(self, old, new):
        text = self.path.read_text(encoding="utf-8")
        assert old in text
        return self.settings(text.replace(old, new, 1))

    def add(self, setting, *, under):
        return self.edit(f"{under}\n", f"{under}\n{setting}\n")

    def log(self, name, header, lines):
        (self.logs / name).write_text("\n".join([header, *lines, ""]), encoding="utf-8")
        return self

    def meters(self, lines, name="meters.csv", header=METER_HEADER):
        return self.log(name, header, lines)

    def densitometers(self, lines, name="densitometers.csv"):
        return self.log(name, DENSITY_HEADER, lines)

    def two_fields(self, days=1, start=START):
        """Two fields and a terminal, with steady hourly logs."""
        times = stamps(24 * days, start=start)
        return (
            self.settings(TWO_FIELDS).meters(meter_lines(times)).densitometers(density_lines(times))
        )

    def one_meter(self, lines, quantity="standard_volume_m3"):
        """One field with a fixed density, whose log has a time, a tag and a quantity."""
        return self.settings(ONE_METER).meters(lines, header=f"time,meter,{quantity}")

    def run(self, **options):
        return flows.run(self.path, engine="direct", **options)

    def table(self, name, **options):
        return flows.show(self.path, name, **options)

    def row(self, name, **key):
        """The one row of a stored table that has this key."""
        return self.table(name).row(
            by_predicate=pl.all_horizontal(pl.col(k) == v for k, v in key.items()), named=True
        )


def daily_site(
    site, streams, days, terms="", *, densities=None, first=date(2026, 1, 5), warm=False
):
    """Streams with their keys, and a row of tonnes for each day and meter.

    If ``warm``, the figures are volumes at the meter instead.
    """
    text = f'{TOP}\n[[logs]]\nkind = "meter"\nfiles = "logs/meters*"\n[allocation]\n{terms}\n'
    for name, keys in streams.items():
        text += (
            f"[streams.{name}]\nbase_density_kg_m3 = {(densities or {}).get(name, 850)}\n{keys}\n"
        )
        text += f'[meters.{name}]\nstream = "{name}"\n' * (name in days[0])
    lines = [
        line(first + timedelta(n), name, amount, *AT_METER * warm)
        for n, day in enumerate(days)
        for name, amount in day.items()
    ]
    return site.settings(text).meters(lines, header=METER_HEADER if warm else "time,meter,mass_t")


def override(site, instrument, column, change, since, until):
    (site.folder / "overrides.toml").write_text(
        f'[[override]]\ninstrument = "{instrument}"\ncolumn = "{column}"\n{change}\n'
        f"from = {since}\nuntil = {until}\n"
        'reason = "Found at the quarterly check"\nauthor = "Metering"\n'
    )
    return site
