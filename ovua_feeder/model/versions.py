"""What older and newer releases of OpenDSS call things, where this engine differs."""

from ovua_feeder.model.vocabulary import word_set

RENAMED_CLASSES = {
    "pvsystem2": "pvsystem",
    "storage2": "storage",
    "invcontrol2": "invcontrol",
    "storagecontroller2": "storagecontroller",
}

RENAMED_PROPERTIES = {
    ("pvsystem", "pctpmpp"): "%pmpp",
    ("pvsystem", "kvarlimit"): "kvarmax",
    ("invcontrol", "vv_refreactivepower"): "refreactivepower",
    ("fuse", "curvemultiplier"): "ratedcurrent",
    ("recloser", "phfastcurve"): "phasefast",
    ("recloser", "phslowcurve"): "phasedelayed",
    ("recloser", "gndfastcurve"): "groundfast",
    ("recloser", "gndslowcurve"): "grounddelayed",
    ("recloser", "phfastpickup"): "phasetrip",
    ("recloser", "phslowpickup"): "phasetrip",
    ("recloser", "gndfastpickup"): "groundtrip",
    ("recloser", "gndslowpickup"): "groundtrip",
    ("recloser", "phinst"): "phaseinst",
    ("recloser", "gndinst"): "groundinst",
    ("recloser", "resettime"): "reset",
    ("recloser", "mechanicaldelay"): "delay",
    ("recloser", "tdgndfast"): "tdgrfast",
    ("recloser", "tdphslow"): "tdphdelayed",
    ("recloser", "tdgndslow"): "tdgrdelayed",
    ("relay", "phcurve"): "phasecurve",
    ("relay", "oc_gndcurve"): "groundcurve",
    ("relay", "phpickup"): "phasetrip",
    ("relay", "oc_gndpickup"): "groundtrip",
    ("relay", "oc_tdgnd"): "tdground",
    ("relay", "phinst"): "phaseinst",
    ("relay", "oc_gndinst"): "groundinst",
    ("relay", "resettime"): "reset",
    ("relay", "definitetimedelay"): "delay",
    ("relay", "mechanicaldelay"): "breakertime",
    ("relay", "voltage_ovcurve"): "overvoltcurve",
    ("relay", "voltage_uvcurve"): "undervoltcurve",
    ("relay", "generic_variable"): "variable",
    ("relay", "generic_overtrip"): "overtrip",
    ("relay", "generic_undertrip"): "undertrip",
}

IDLE_PROPERTIES = {
    "generator": word_set("rneut xneut"),
    "line": word_set("heightunit"),
    "fuse": word_set("interruptingrating"),
    "recloser": word_set(
        "interruptingrating ratedcurrent eventlog debugtrace singlephtrip singlephlockout"
    ),
    "relay": word_set("interruptingrating ratedcurrent singlephtrip singlephlockout"),
    "swtcontrol": word_set("ratedcurrent"),
}
"""Properties that this engine lacks and that have no part in a power flow."""

NEUTRAL_VALUES: dict[tuple[str, str], float | bool | None] = {
    ("line", "epsrmedium"): 1.0,
    ("line", "heightoffset"): 0.0,
    ("line", "conductors"): None,
    ("linegeometry", "conductors"): None,
    ("linespacing", "detailed"): True,
    ("linespacing", "eqdistphph"): 0.0,
    ("linespacing", "eqdistphn"): 0.0,
    ("linespacing", "avgphaseheight"): 0.0,
    ("linespacing", "avgneutralheight"): 0.0,
    ("cndata", "semiconlayer"): True,
    ("regcontrol", "idle"): False,
    ("regcontrol", "idlereverse"): False,
    ("regcontrol", "idleforward"): False,
    ("regcontrol", "fwdthreshold"): None,
    ("recloser", "lock"): False,
    ("relay", "lock"): False,
}
"""Newer properties, each with the value, if any, at which it acts as this engine does."""

DESKTOP_OPTIONS = word_set("""
    adiakoptics allowforms allowprogressbar coverage giscolor giscoords gisthickness linkbranches
    num_subcircuits opendssviewer usemylinkbranches
""")
"""Options of the desktop program's windows and parallel solver."""
