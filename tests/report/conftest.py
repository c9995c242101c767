"""A real result of each kind, from a feeder on which every name is awkward, and a browser."""

import os
import shutil
from dataclasses import dataclass, field
from functools import cache
from types import SimpleNamespace

import pytest
from planning_support import no_workers

import ovua_feeder as ovua

NAMES = ("<script>", "=1+1", 'x" new load.y', "</script><b>", "%{x} $a$ &lt;")
TAG_BUS = "<i>far</i>"

_MODEL = f"""\
Clear
New Circuit.town basekv=11 bus1=grid pu=1.02 Z1=[0.3 1.5] Z0=[0.5 2]
New Linecode.oh nphases=3 r1=0.3 x1=0.35 r0=0.6 x0=1.2 c1=9 c0=4 units=km normamps=250
New Loadshape.day npts=6 minterval=10 mult=[0.5 0.7 1 1.3 0.9 0.6]
New Line.first bus1=grid bus2=671 linecode=oh length=3 units=km
New Line.second bus1=671 bus2={TAG_BUS} linecode=oh length=4 units=km
New Line.spur phases=1 bus1=671.2 bus2=spur.2 r1=0.5 x1=0.4 length=1 units=km
New Load.mill phases=3 bus1=671 kv=11 kw=600 pf=0.9
New Load.farm phases=1 bus1={TAG_BUS}.1 kv=6.35 kw=500 pf=0.95 daily=day
New Load.barn phases=1 bus1=spur.2 kv=6.35 kw=40 pf=0.95
Set VoltageBases=[11]
CalcVoltageBases
"""
_FLEET = [
    ovua.Inverter(TAG_BUS if place % 2 else "671", 100, name=name, kw=20, storage_kw=place)
    for place, name in enumerate(NAMES)
]
_FAULT, _TWO = "671:ag:10", "ovua,coordinated"
_ON_THE_FEEDER = {
    "check": (ovua.check, {}),
    "thevenin": (ovua.thevenin, {}),
    "study": (ovua.study, {}),
    "study-fault": (ovua.study, {"fault": _FAULT, "strategy": _TWO, "dynamic": True}),
    "simulate": (ovua.simulate, {"fault": _FAULT, "strategy": "ovua,adaptive", "trigger": "event"}),
    "sweep": (ovua.sweep, {"faults": "ag,bg,bc", "ohms": "2,10", "strategy": _TWO, "jobs": 1}),
    "sweep-screen": (ovua.sweep, {"faults": "ag", "screen": True, "verify_worst": 1, "jobs": 1}),
    "hosting": (ovua.hosting, {"sites": f"671,{TAG_BUS}.1,spur.2", "jobs": 1}),
    "hosting-vuf": (ovua.hosting, {"sites": "671,spur.2", "criteria": "vuf", "jobs": 1}),
    "timeseries": (ovua.timeseries, {}),
    "tune": (ovua.tune, {"points": 2, "fault": _FAULT}),
}
KINDS = (*_ON_THE_FEEDER, "size", "size-nothing", "solve", "rephase", "advise")


@pytest.fixture(scope="session")
def awkward():
    return SimpleNamespace(names=NAMES, bus=TAG_BUS)


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param


@pytest.fixture(scope="session")
def result_of(tmp_path_factory):
    """A function from a kind to its result, which is worked out once."""
    master = tmp_path_factory.mktemp("feeder") / "master.dss"
    master.write_text(_MODEL, encoding="utf-8")

    @cache
    @no_workers()
    def result(kind):
        if kind == "solve":
            return ovua.solve(vg=0.3, z=0.1, r_over_x=2, imax=1.5, pmin=-0.1)
        if kind.startswith("size"):
            return ovua.size(master, target_vuf=1 if kind == "size" else 50)
        if kind in ("rephase", "advise"):
            return getattr(ovua, kind)(master, vuf_limit=1)
        call, choices = _ON_THE_FEEDER[kind]
        return call(master, inverters=_FLEET, **choices)

    return result


@pytest.fixture(scope="session")
def record_of(result_of):
    return lambda kind: result_of(kind)._record


@dataclass
class Tab:
    """An open report, and all that went wrong in it."""

    page: object
    errors: list = field(default_factory=list)
    requests: list = field(default_factory=list)

    def wait(self):
        self.page.wait_for_selector("body[data-drawn]")


# Playwright keeps an event loop running while it is open, so it must not outlive its module.
@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        pytest.skip("there is no chromium on PATH, so the report is not tried in a browser")
    driver = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    flags = ["gpu", "quic", "background-networking", "component-update", "sync"]
    root = hasattr(os, "geteuid") and os.geteuid() == 0
    with driver.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=path,
            args=[f"--disable-{flag}" for flag in flags],
            chromium_sandbox=not root,
        )
        yield chromium
        chromium.close()


@pytest.fixture(scope="module")
def open_page(browser, tmp_path_factory):
    """A function that opens a page's HTML from a file, as its reader would.

    Every page is loaded into one tab, since a new one takes seconds to compile Plotly again.
    """
    file = tmp_path_factory.mktemp("page") / "report.html"
    tab = Tab(browser.new_page(offline=True))
    page = tab.page
    page.on("pageerror", lambda error: tab.errors.append(str(error)))
    page.on("console", lambda it: it.type in ("error", "warning") and tab.errors.append(it.text))
    page.on("request", lambda it: it.url != file.as_uri() and tab.requests.append(it.url))

    def opened(html):
        page.set_viewport_size({"width": 1100, "height": 900})
        page.mouse.move(0, 0)
        tab.errors, tab.requests = [], []
        file.write_text(html, encoding="utf-8")
        page.goto(file.as_uri())
        tab.wait()
        return tab

    return opened
