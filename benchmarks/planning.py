"""Power flows for each hosting site, and a time series against a plain OpenDSS loop."""

import common
import ovua_feeder

PLAIN_DAY = """
import opendssdirect as dss
dss.Text.Command('Redirect "{master}"')
dss.Text.Command("Set mode=yearly number=1 stepsize=1m")
for _ in range(1440):
    dss.Solution.Solve()
    dss.Circuit.AllBusVolts()
"""


def hosting():
    for strategy in ("coordinated", "joint"):
        result = ovua_feeder.hosting(
            common.feeder("ieee123"), inverters=common.fleet("ieee123"), strategy=strategy
        )
        rows, criteria = result.hosting, len(result["criteria"])
        note = f"{len(rows)} sites"
        common.report(
            f"flows a site with {strategy}", rows["power_flows_with"].mean(), 25, note=note
        )
    each = rows["power_flows_without"].mean() / criteria
    common.report("flows a site and criterion without support", each, 6)


def timeseries():
    master = common.feeder("ieee_eu_lv")
    fleet = [word for bus in ("280", "562", "899") for word in ("--inverter", f"{bus}:20")]
    command = [*common.OVUA, "timeseries", master, *fleet]
    plain, _ = common.measure(common.python(PLAIN_DAY.format(master=master)), 3)
    day, day_mb = common.measure(command, 2)
    common.report(
        "European LV day / plain loop", day / plain, 5, note=f"{day:.1f} s against {plain:.1f} s"
    )
    _, week_mb = common.measure([*command, "--steps", 7 * 1440])
    common.report("memory of a week / a day", week_mb / day_mb, 1.5)


def worst_hour():
    master = common.feeder("ieee_eu_lv")
    plain, _ = common.measure(common.python(PLAIN_DAY.format(master=master)), 3)
    worst, day_mb = common.measure([*common.OVUA, "check", master, "--at", "worst"], 3)
    note = f"{worst:.1f} s against {plain:.1f} s"
    common.report("--at worst / plain loop", worst / plain, 1.5, note=note)
    _, week_mb = common.measure([*common.OVUA, "check", master, "--at", 7 * 24])
    common.report("memory of --at, a week / a day", week_mb / day_mb, 1.05)


if __name__ == "__main__":
    hosting()
    timeseries()
    worst_hour()
