"""Fuses, reclosers and relays, against what plain OpenDSS puts in its control queue."""

import math
import shutil

import numpy as np
import pytest
from fleets import feeder_of
from plain_opendss import Plain, sequences
from small_models import RADIAL, REGULATED, write

from ovua_feeder import InputError
from ovua_feeder.grid.protection.devices import Device, read_devices
from ovua_feeder.grid.protection.pickups import Pickup
from ovua_feeder.grid.protection.watch import Protection
from ovua_feeder.inputs.events import Event, Fault, Sag
from support import needs_shared, public_feeder

MODEL = (
    RADIAL
    + """\
New Transformer.t phases=3 buses=[mid low] conns=[delta wye] kvs=[11 0.4] kvas=[500 500] xhl=4
New Load.shop phases=1 bus1=low.2 kv=0.23 kw=40
New Reactor.r phases=3 bus1=far bus2=end r=0.5 x=2
New Capacitor.c bus1=end kv=11 kvar=300
New Generator.g bus1=end kv=11 kw=900 pf=1
New TCC_Curve.over npts=3 c_array=[1.01 1.05 1.12] t_array=[9 2 0.16]
New TCC_Curve.under npts=3 c_array=[0.5 0.8 0.97] t_array=[0.16 2 11]
New TCC_Curve.gap npts=3 c_array=[1 2 3] t_array=[5 1 0]
"""
)
PLACES = [
    *(("line.first", 1), ("line.second", 2), ("transformer.t", 1), ("transformer.t", 2)),
    *(("reactor.r", 1), ("capacitor.c", 1), ("capacitor.c", 2), ("load.mill", 1)),
    *(("generator.g", 1), ("vsource.source", 1), ("load.farm", 1), ("load.pump", 1)),
]
FAULTS = [None, "far:ag:8", "end:bc:3", "low:bg:0.02", "mid:abc:1", "grid:cg:2"]


def operating_times(protection, v):
    """For each device, the operating time of each of its pickups."""
    seen = protection.see(v)
    return [
        {each.quantity: protection.time(seen, place, each.quantity) for each in device.pickups}
        for place, device in enumerate(protection.devices)
    ]


def seeded_devices(seed):
    """The settings of every kind of device at every place, by name."""
    rng, found = np.random.default_rng(seed), {}

    def spread(low, high):
        return f"{np.exp(rng.uniform(np.log(low), np.log(high))):.4g}"

    def maybe(text):
        return text if rng.random() < 0.5 else ""

    def overcurrent(*dials):
        return " ".join(
            [f"{key}trip={spread(3, 400)}" for key in ("phase", "ground")]
            + [maybe(f"{key}inst={spread(30, 3000)}") for key in ("phase", "ground")]
            + [maybe(f"{dial}={spread(0.3, 3)}") for dial in dials]
        )

    for place, (element, terminal) in enumerate(PLACES):
        single = element in ("load.farm", "load.pump")
        kv = 6.35 if single else 0.4 if (element, terminal) == ("transformer.t", 2) else 11
        delay, breaker = f"delay={spread(0.02, 1)}", maybe(f"breakertime={spread(0.02, 0.2)}")
        kinds = {
            "fuse.link": f"fusecurve={rng.choice(['tlink', 'klink', 'gap'])} "
            f"ratedcurrent={spread(3, 200)} {maybe(delay)}",
            "recloser.shot": f"{overcurrent('tdphfast', 'tdgrfast', 'tdphdelayed', 'tdgrdelayed')} "
            f"numfast={rng.integers(3)} {maybe('groundfast=a')} {maybe('grounddelayed=d')} "
            + maybe(delay),
            "relay.inverse": f"{overcurrent('tdphase', 'tdground')} {breaker} "
            f"{maybe('phasecurve=very_inv')} {maybe('groundcurve=mod_inv')}",
            "relay.definite": f"{overcurrent()} {delay} {breaker} {maybe('phasecurve=ext_inv')}",
            "relay.voltage": f"type=voltage kvbase={kv} overvoltcurve=over {breaker} "
            + maybe("undervoltcurve=under") * (element != "capacitor.c" or terminal == 1),
            "relay.reverse": f"type=reversepower phaseinst={spread(1, 900)} {breaker}",
        }
        if not single:
            kinds["relay.amps46"] = (
                f"type=46 46baseamps={spread(20, 900)} 46%pickup={spread(5, 40)} "
                f"46isqt={spread(1, 20)} {maybe('delay=0')} {breaker}"
            )
            kinds["relay.volts47"] = f"type=47 kvbase={kv} 47%pickup={spread(0.3, 20)} {breaker}"
        for kind, settings in kinds.items():
            if kind == "fuse.link" and terminal == 2:
                continue  # The engine samples the first terminal, whichever is named.
            where = f"monitoredobj={element} monitoredterm={terminal}"
            if element == "generator.g":  # The engine has no current for one that a device closed.
                where += " switchedobj=reactor.r"
            found[f"{kind}_{place}"] = f"{where} {settings}"
    return found


def watching(folder, text, devices, after="", **options):
    """A feeder with the devices disabled, their `Protection`, and a script with them enabled."""
    scripts = []
    for state in ("no", "yes"):
        lines = [f"New {name} {each} enabled={state}\n" for name, each in devices.items()]
        (folder / state).mkdir()
        scripts.append(write(folder / state, text + "".join(lines) + after))
    feeder = feeder_of(scripts[0], **{"inverters": (), **options})
    read = read_devices(feeder.engine.dss, feeder.network, list(devices))
    return feeder, Protection(feeder.network, read), scripts[1]


def frozen(master, *commands):
    plain = Plain(master)
    plain.run("Set ControlMode=Off maxiterations=500 tolerance=1e-9", *commands)
    plain.solve()
    return plain


def queued_seconds(plain):
    """When each device means to open, by its name without the class."""
    plain.dss.CtrlQueue.ClearQueue()
    plain.dss.Solution.SampleControlDevices()
    times, now = {}, 3600 * plain.dss.Solution.DblHour()
    for line in plain.dss.CtrlQueue.Queue()[1:]:
        _, hour, seconds, _, _, name = (part.strip().lower() for part in line.split(","))
        times[name] = min(times.get(name, math.inf), 3600 * int(hour) + float(seconds) - now)
    return times


def plain_amps(plain, device):
    """For an element whose node numbers are its phases."""
    amps = plain.currents(device.element)[device.terminal - 1, : plain.dss.CktElement.NumPhases()]
    phases = np.append(amps, [0, 0])[:3]
    if len(amps) > 1:
        phases = np.zeros(3, complex)
        phases[np.array(plain.dss.CktElement.NodeOrder()[: len(amps)]) - 1] = amps
    return np.abs(amps).max(), abs(amps.sum()), abs(sequences(phases)[2])


def agree(protection, v, plain):
    """Assert the same currents, operations and times, and return the devices that operate."""
    expected = np.array([plain_amps(plain, device) for device in protection.devices])
    assert protection.see(v).amps == pytest.approx(expected, rel=1e-3, abs=2e-3)
    queued, operating = queued_seconds(plain), []
    for device, times in zip(protection.devices, operating_times(protection, v), strict=True):
        seconds = queued.get(device.name.partition(".")[2], math.inf)
        assert min(times.values(), default=math.inf) == pytest.approx(seconds, rel=5e-3), device
        operating += [device.name] * (seconds < math.inf)
    assert protection.operating(v) == operating
    return operating


def volts(feeder, fault=None):
    return feeder.case(Event(fault and Fault.parse(fault))).before.v


@pytest.mark.parametrize("seed", range(4))
def test_every_kind_of_device_at_every_kind_of_place(seed, tmp_path):
    devices = seeded_devices(seed)
    feeder, protection, master = watching(tmp_path, MODEL, devices)
    assert list(protection.why_unchecked) == []
    # All are solved first, so that the engine is not left at the volts that are judged.
    flows, operated, still = [volts(feeder, fault) for fault in FAULTS], set(), set()
    for fault, v in zip(FAULTS, flows, strict=True):
        plain = frozen(master)
        if fault:
            plain.fault(fault)
        operating = agree(protection, v, plain)
        operated |= {name.partition("_")[0] for name in operating}
        still |= {name.partition("_")[0] for name in devices.keys() - operating}
    assert operated == still == {name.partition("_")[0] for name in devices}


def test_a_pickup_is_where_the_engine_starts_to_operate(tmp_path):
    devices = {
        "fuse.f": "monitoredobj=line.first fusecurve=tlink ratedcurrent=40",
        "relay.r": "monitoredobj=line.first phasecurve=very_inv phasetrip=900 phaseinst=300",
    }
    _, protection, _ = watching(tmp_path, RADIAL, devices)
    # A T link's curve begins at twice its rating.
    assert [each.pickups[0].level for each in protection.devices] == [80, 300]


def test_a_fuse_on_a_secondary_carries_the_secondarys_current(tmp_path):
    where = "monitoredobj=transformer.t monitoredterm=2"
    devices = {
        "fuse.f": f"{where} fusecurve=tlink ratedcurrent=50",
        "relay.twin": f"{where} phasecurve=tlink phasetrip=50",
    }
    feeder, protection, master = watching(tmp_path, MODEL, devices)
    expected = {"phase": pytest.approx(queued_seconds(frozen(master))["twin"], rel=1e-3)}
    assert operating_times(protection, volts(feeder)) == [expected, expected]


def test_a_generator_that_its_own_device_switches_carries_what_its_line_does(tmp_path):
    model = MODEL.replace("Capacitor.c bus1=end", "Capacitor.c bus1=far")
    feeder, protection, master = watching(tmp_path, model, {"fuse.f": "monitoredobj=generator.g"})
    expected = plain_amps(frozen(master), Device("", "reactor.r", 2))
    assert protection.see(volts(feeder)).amps[0] == pytest.approx(expected, rel=1e-3)


def test_the_currents_follow_the_taps(tmp_path):
    devices = {"fuse.f": "monitoredobj=transformer.rega ratedcurrent=20"}
    feeder, protection, master = watching(tmp_path, REGULATED, devices)
    protection.operating(feeder.settled)
    feeder.set_taps(np.full(3, 0.95))
    plain = frozen(master, "BatchEdit Transformer..* wdg=2 tap=0.95")
    assert agree(protection, volts(feeder), plain) == ["fuse.f"]


def test_a_fuse_sees_a_capacitor_that_its_control_switches_in_later(tmp_path):
    control = (
        "New CapControl.cc capacitor=c element=line.second type=current ctratio=1 on=150 off=120\n"
    )
    devices = {"fuse.f": "monitoredobj=capacitor.c ratedcurrent=5"}
    feeder, protection, master = watching(tmp_path, MODEL + control, devices)
    assert protection.operating(volts(feeder)) == []
    for command in ("Edit CapControl.cc on=2 off=1", "Set ControlMode=Static", "Solve"):
        feeder.engine.run(command)
    feeder.follow_engine()
    assert agree(protection, volts(feeder), frozen(master)) == ["fuse.f"]


def test_a_device_on_an_open_dead_or_disabled_element_sees_nothing(tmp_path):
    spur = """\
New Line.tie bus1=far bus2=cut linecode=oh length=1 units=km
New Line.beyond bus1=cut bus2=last linecode=oh length=1 units=km
New Load.lost bus1=last kv=11 kw=500
New Line.spare bus1=mid bus2=far linecode=oh length=1 units=km enabled=no
"""
    voltage = "type=voltage kvbase=11 undervoltcurve=under"
    devices = {
        "fuse.open": "monitoredobj=line.tie ratedcurrent=1",
        "relay.dead": f"monitoredobj=line.beyond {voltage}",
        "relay.off": f"monitoredobj=line.spare {voltage}",
        "recloser.elsewhere": "monitoredobj=line.first switchedobj=line.tie phasetrip=1",
        "recloser.closed": "monitoredobj=line.first phasetrip=1",
    }
    feeder, protection, _ = watching(tmp_path, MODEL + spur, devices, "Open Line.tie 1\n")
    v = volts(feeder, "far:ag:1")
    assert protection.operating(v) == ["recloser.closed"]
    assert protection.see(v).amps[:3] == pytest.approx(np.zeros((3, 3)), abs=1e-6)


def test_sequences_are_taken_by_traced_phase(tmp_path):
    rolled = RADIAL.replace("bus1=mid bus2=far", "bus1=mid.1.3.2 bus2=far.1.2.3")
    feeder, _, master = watching(tmp_path, rolled + "New Load.m bus1=far kv=11 kw=900\n", {})
    protection = Protection(feeder.network, [Device("r", "line.second", 2)])
    _, positive, negative = np.abs(sequences(frozen(master).currents("line.second")[1, [0, 2, 1]]))
    assert positive > 2 * negative
    assert protection.see(volts(feeder)).amps[0, 2] == pytest.approx(negative, rel=1e-4)


def test_a_neutral_counts_only_for_the_models_own_device(tmp_path):
    four_wire = """\
New Line.street phases=4 bus1=low.1.2.3.0 bus2=house.1.2.3.4 r1=0.02 x1=0.01 r0=0.02 x0=0.01
New Load.house phases=1 bus1=house.1.4 kv=0.23 kw=20
New Reactor.rod phases=1 bus1=house.4 r=1 x=0
"""
    devices = {"relay.own": "monitoredobj=line.street delay=1 phasetrip=0 groundtrip=20"}
    feeder, own, master = watching(tmp_path, MODEL + four_wire, devices)
    added = Device("added", "line.street", pickups=(Pickup("ground", 20),))
    protection, plain = Protection(feeder.network, [*own.devices, added]), frozen(master)
    amps, v = plain.currents("line.street")[0], volts(feeder)
    assert protection.see(v).amps[:, 1] == pytest.approx(
        np.abs([amps.sum(), amps[:3].sum()]), rel=1e-3
    )
    assert not queued_seconds(plain)
    assert protection.operating(v) == ["added"]


def test_a_source_in_a_sag_carries_what_its_one_line_does(tmp_path):
    feeder, _, _ = watching(tmp_path, RADIAL, {})
    devices = [Device("a", "vsource.source"), Device("b", "line.first")]
    event = Event(sag=Sag(0.6, 0.2, 40), source_z_scale=2)
    source, line = Protection(feeder.network, devices).see(feeder.case(event).before.v, event).amps
    assert source == pytest.approx(line, rel=1e-6)


def test_a_setting_alone_picks_up_and_has_no_time(tmp_path):
    feeder, _, master = watching(tmp_path, RADIAL, {})
    plain = frozen(master)
    plain.fault("far:bc:5")
    i2 = plain_amps(plain, Device("", "line.first"))[2]
    devices = [
        Device(name, "line.first", pickups=(Pickup("i2", share * i2),))
        for name, share in (("low", 0.999), ("high", 1.001))
    ]
    protection, v = Protection(feeder.network, devices), volts(feeder, "far:bc:5")
    assert protection.operating(v) == ["low"]
    low, high = operating_times(protection, v)
    assert math.isnan(low["i2"])
    assert high == {"i2": math.inf}


def test_no_devices(tmp_path):
    feeder, protection, _ = watching(tmp_path, RADIAL, {})
    assert protection.operating(feeder.settled) == operating_times(protection, feeder.settled) == []
    assert protection.see(feeder.settled).amps.shape == (0, 3)


@pytest.mark.parametrize(
    ("device", "words"),
    [
        (Device("r", "line.frist"), 'r: no element.*"line.first"'),
        (Device("r", "line.first", 3), "3"),
    ],
)
def test_an_unknown_place_is_refused_by_name(device, words, tmp_path):
    feeder, _, _ = watching(tmp_path, RADIAL, {})
    with pytest.raises(InputError, match=words):
        Protection(feeder.network, [device])


def test_what_cannot_be_evaluated_is_listed(tmp_path):
    devices = {
        f"relay.{kind}": f"monitoredobj=line.first type={kind}"
        for kind in ("distance", "td21", "doc", "47")
    }
    devices["relay.generic"] = "monitoredobj=generator.g type=generic variable=frequency"
    devices["relay.single"] = "monitoredobj=load.farm type=46"
    devices["fuse.adopted"] = "monitoredobj=generator.g"
    model = MODEL.replace("kw=900 pf=1", "kw=900 pf=1 model=7")
    feeder, protection, _ = watching(tmp_path, model, devices, inverters=None)
    assert list(protection.why_unchecked) == list(devices)
    assert "kvbase" in protection.why_unchecked["relay.47"]
    assert protection.operating(feeder.settled) == []
    amps = protection.see(feeder.settled).amps
    assert amps[0, 0] > 10
    assert np.isnan(amps[-1]).all()


@needs_shared
@pytest.mark.parametrize("name", ["synergi_radial", "smartds_p7udt173"])
def test_public_feeders(name, tmp_path):
    master = public_feeder(name)
    feeder = feeder_of(master, ())
    if name == "synergi_radial":  # A fuse's Action overruns an array, and the engine aborts later.
        copy = shutil.copytree(master.parents[1], tmp_path / name)
        master = copy / master.relative_to(master.parents[1])
        for script in master.parent.glob("*.dss"):
            script.chmod(0o644)
            script.write_bytes(script.read_bytes().replace(b"action=close", b""))
    plain = Plain.settled(master)
    names = [each.lower() for each in plain.dss.Circuit.AllElementNames()]
    names = [each for each in names if each.startswith(("fuse.", "recloser.", "relay."))]
    protection = Protection(feeder.network, read_devices(feeder.engine.dss, feeder.network, names))
    assert agree(protection, volts(feeder), plain) == []
    for device in protection.devices[:: len(names) // 3]:
        plain.dss.Circuit.SetActiveElement(device.element)
        bus = plain.dss.CktElement.BusNames()[1].partition(".")[0]
        fault = f"{bus}:{'abc'[plain.dss.CktElement.NodeOrder()[-1] - 1]}g:1"
        plain.fault(fault)
        assert agree(protection, volts(feeder, fault), plain)
        plain.run("Reset Controls")  # A device that is armed does not queue again.
