"""The engine's commands, options and properties, in the engine's order.

Order matters twice: an abbreviation means the first word that it begins, and a value with no name
goes to the property after the last one set. A test holds these lists to the installed engine.
"""


class Words:
    """An ordered list of lower-case names."""

    def __init__(self, text: str) -> None:
        self.names = tuple(text.split())
        self._index = {name: index for index, name in enumerate(self.names)}

    def index(self, word: str) -> int | None:
        """Position of the name that `word` spells or abbreviates, in any letter case."""
        found = self._index.get(word)
        if found is None and word:
            lower = word.lower()
            found = self._index.get(lower)
            if found is None:
                found = next((i for i, n in enumerate(self.names) if n.startswith(lower)), None)
            if found is not None:
                self._index[word] = found
        return found

    def expand(self, word: str) -> str | None:
        """The name that `word` spells or abbreviates."""
        index = self.index(word)
        return None if index is None else self.names[index]


def word_set(text: str) -> frozenset[str]:
    """Names whose order does not matter."""
    return frozenset(text.split())


COMMANDS = Words("""
    new edit more m ~ select save show solve enable disable plot reset compile set dump open close
    // redirect help quit ? next panel sample clear about calcvoltagebases setkvbase buildy get
    init export fileedit voltages currents powers seqvoltages seqcurrents seqpowers losses
    phaselosses cktlosses allocateloads formedit totals capacity classes userclasses zsc zsc10
    zscrefresh ysc puvoltages varvalues varnames buscoords makebuslist makeposseq reduce
    interpolate alignfile top rotate vdiff summary distribute di_plot comparecases yearlycurves cd
    visualize closedi doscmd estimate reconductor _initsnap _solvenocontrol _samplecontrols
    _docontrolactions _showcontrolqueue _solvedirect _solvepflow addbusmarker uuids
    setloadandgenkv cvrtloadshapes nodediff rephase setbusxy updatestorage obfuscate latlongcoords
    batchedit pstcalc variable reprocessbuses clearbusmarkers relcalc var cleanup finishtimestep
    nodelist connect disconnect remove calcincmatrix calcincmatrix_o refine_buslevels
    calclaplacian exportoverloads exportvviolations zsc012 allpceatbus allpdeatbus totalpowers
    giscoords clearall comhelp newactor wait solveall abort clone
""")

OPTIONS = Words("""
    type element hour sec year frequency stepsize mode random number time class object circuit
    editor tolerance maxiterations h loadmodel loadmult normvminpu normvmaxpu emergvminpu
    emergvmaxpu %mean %stddev ldcurve %growth genkw genpf capkvar addtype allowduplicates zonelock
    ueweight lossweight ueregs lossregs voltagebases algorithm trapezoidal autobuslist controlmode
    tracecontrol genmult defaultdaily defaultyearly allocationfactors cktmodel pricesignal
    pricecurve terminal basefrequency harmonics maxcontroliter bus datapath keeplist reduceoption
    demandinterval %normal diverbose casename markercode nodewidth log recorder overloadreport
    voltexceptionreport cfactors showexport numallociterations defaultbasefrequency markswitches
    switchmarkercode daisysize marktransformers transmarkercode transmarkersize loadshapeclass
    earthmodel querylog markcapacitors markregulators markpvsystems markstorage capmarkercode
    regmarkercode pvmarkercode storemarkercode capmarkersize regmarkersize pvmarkersize
    storemarkersize neglectloady markfuses fusemarkercode fusemarkersize markreclosers
    reclosermarkercode reclosermarkersize registryupdate markrelays relaymarkercode
    relaymarkersize processtime totaltime steptime sampleenergymeters miniterations
    dssvisualizationtool keepload zmag seasonrating seasonsignal linetypes eventlogdefault
    longlinecorrection showreports numcpus numcores numactors activeactor cpu actorprogress
    parallel concatenatereports numanodes
""")

# Each class's own properties, by the engine's families. PROPERTIES adds those that they inherit.
_LIBRARY = {
    "linecode": """
        nphases r1 x1 r0 x0 c1 c0 units rmatrix xmatrix cmatrix basefreq normamps emergamps
        faultrate pctperm repair kron rg xg rho neutral b1 b0 seasons ratings linetype
    """,
    "loadshape": """
        npts interval mult hour mean stddev csvfile sngfile dblfile action qmult useactual pmax qmax
        sinterval minterval pbase qbase pmult pqcsvfile memorymapping interpolation
    """,
    "tshape": """
        npts interval temp hour mean stddev csvfile sngfile dblfile sinterval minterval action
    """,
    "priceshape": """
        npts interval price hour mean stddev csvfile sngfile dblfile sinterval minterval action
    """,
    "xycurve": "npts points yarray xarray csvfile sngfile dblfile x y xshift yshift xscale yscale",
    "growthshape": "npts year mult csvfile sngfile dblfile",
    "tcc_curve": "npts c_array t_array",
    "spectrum": "numharm harmonic %mag angle csvfile",
    "wiredata": """
        rdc rac runits gmrac gmrunits radius radunits normamps emergamps diam seasons ratings
        capradius
    """,
    "cndata": """
        k diastrand gmrstrand rstrand epsr inslayer diains diacable rdc rac runits gmrac gmrunits
        radius radunits normamps emergamps diam seasons ratings capradius
    """,
    "tsdata": """
        diashield tapelayer tapelap epsr inslayer diains diacable rdc rac runits gmrac gmrunits
        radius radunits normamps emergamps diam seasons ratings capradius
    """,
    "linespacing": "nconds nphases x h units",
    "linegeometry": """
        nconds nphases cond wire x h units normamps emergamps reduce spacing wires cncable tscable
        cncables tscables seasons ratings linetype
    """,
    "xfmrcode": """
        phases windings wdg conn kv kva tap %r rneut xneut conns kvs kvas taps xhl xht xlt xscarray
        thermal n m flrise hsrise %loadloss %noloadloss normhkva emerghkva maxtap mintap numtaps
        %imag ppm_antifloat %rs x12 x13 x23 rdcohms seasons ratings
    """,
    "dynamicexp": "nvariables varnames var varidx expression domain",
}
"""Shared data."""

_DELIVERY = {
    "line": """
        bus1 bus2 linecode length phases r1 x1 r0 x0 c1 c0 rmatrix xmatrix cmatrix switch rg xg rho
        geometry units spacing wires earthmodel cncables tscables b1 b0 seasons ratings linetype
    """,
    "transformer": """
        phases windings wdg bus conn kv kva tap %r rneut xneut buses conns kvs kvas taps xhl xht xlt
        xscarray thermal n m flrise hsrise %loadloss %noloadloss normhkva emerghkva sub maxtap
        mintap numtaps subname %imag ppm_antifloat %rs bank xfmrcode xrconst x12 x13 x23 leadlag
        wdgcurrents core rdcohms seasons ratings
    """,
    "capacitor": "bus1 bus2 phases kvar kv conn cmatrix cuf r xl harm numsteps states",
    "reactor": """
        bus1 bus2 phases kvar kv conn rmatrix xmatrix parallel r x rp z1 z2 z0 z rcurve lcurve lmh
    """,
    "fault": "bus1 bus2 phases r %stddev gmatrix ontime temporary minamps",
    "autotrans": """
        phases windings wdg bus conn kv kva tap %r rdcohms core buses conns kvs kvas taps xhx xht
        xxt xscarray thermal n m flrise hsrise %loadloss %noloadloss normhkva emerghkva sub maxtap
        mintap numtaps subname %imag ppm_antifloat %rs bank xrconst leadlag wdgcurrents
    """,
    "gictransformer": "bush busnh busx busnx phases type r1 r2 kvll1 kvll2 mva varcurve %r1 %r2 k",
}
"""Power delivery elements: the branches."""

_CONVERSION = {
    "vsource": """
        bus1 basekv pu angle frequency phases mvasc3 mvasc1 x1r1 x0r0 isc3 isc1 r1 x1 r0 x0 scantype
        sequence bus2 z1 z0 z2 puz1 puz0 puz2 basemva yearly daily duty model puzideal
    """,
    "isource": "bus1 amps angle frequency phases scantype sequence yearly daily duty bus2",
    "vccs": "bus1 phases prated vrated ppct bp1 bp2 filter fsample rmsmode imaxpu vrmstau irmstau",
    "load": """
        phases bus1 kv kw pf model yearly daily duty growth conn kvar rneut xneut status class
        vminpu vmaxpu vminnorm vminemerg xfkva allocationfactor kva %mean %stddev cvrwatts cvrvars
        kwh kwhdays cfactor cvrcurve numcust zipv %seriesrl relweight vlowpu puxharm xrharm
    """,
    "generator": """
        phases bus1 kv kw pf kvar model vminpu vmaxpu yearly daily duty dispmode dispvalue conn
        status class vpu maxkvar minkvar pvfactor forceon kva mva xd xdp xdpp h d usermodel userdata
        shaftmodel shaftdata dutystart debugtrace balanced xrdp usefuel fuelkwh %fuel %reserve
        refuel dynamiceq dynout
    """,
    "storage": """
        phases bus1 kv conn kw kvar pf kva %cutin %cutout effcurve varfollowinverter kvarmax
        kvarmaxabs wattpriority pfpriority %pminnovars %pminkvarmax kwrated %kwrated kwhrated
        kwhstored %stored %reserve state %discharge %charge %effcharge %effdischarge %idlingkw
        %idlingkvar %r %x model vminpu vmaxpu balanced limitcurrent yearly daily duty dispmode
        dischargetrigger chargetrigger timechargetrig class dynadll dynadata usermodel userdata
        debugtrace kvdc kp pitol safevoltage safemode dynamiceq dynout controlmode amplimit
        amplimitgain
    """,
    "pvsystem": """
        phases bus1 kv irradiance pmpp %pmpp temperature pf conn kvar kva %cutin %cutout effcurve
        p-tcurve %r %x model vminpu vmaxpu balanced limitcurrent yearly daily duty tyearly tdaily
        tduty class usermodel userdata debugtrace varfollowinverter dutystart wattpriority
        pfpriority %pminnovars %pminkvarmax kvarmax kvarmaxabs kvdc kp pitol safevoltage safemode
        dynamiceq dynout controlmode amplimit amplimitgain
    """,
    "upfc": """
        bus1 bus2 refkv pf frequency phases xs tol1 mode vpqmax losscurve vhlimit vllimit climit
        refkv2 kvarlimit element
    """,
    "indmach012": """
        phases bus1 kv kw pf conn kva h d purs puxs purr puxr puxm slip maxslip slipoption yearly
        daily duty debugtrace
    """,
    "gicsource": "volts angle frequency phases en ee lat1 lon1 lat2 lon2",
    "gicline": "bus1 bus2 volts angle frequency phases r x c en ee lat1 lon1 lat2 lon2",
    "vsconverter": """
        phases bus1 kvac kvdc kw ndc rac xac m0 d0 mmin mmax iacmax idcmax vacref pacref qacref
        vdcref vscmode
    """,
}
"""Power conversion elements: sources, loads and generation."""

_CONTROL = {
    "regcontrol": """
        transformer winding vreg band ptratio ctprim r x bus delay reversible revvreg revband revr
        revx tapdelay debugtrace maxtapchange inversetime tapwinding vlimit ptphase revthreshold
        revdelay revneutral eventlog remoteptratio tapnum reset ldc_z rev_z cogen
    """,
    "capcontrol": """
        element terminal capacitor type ptratio ctratio onsetting offsetting delay voltoverride vmax
        vmin delayoff deadtime ctphase ptphase vbus eventlog usermodel userdata pctminkvar reset
        controlsignal
    """,
    "gendispatcher": "element terminal kwlimit kwband kvarlimit genlist weights",
    "storagecontroller": """
        element terminal monphase kwtarget kwtargetlow %kwband kwband %kwbandlow kwbandlow
        elementlist weights modedischarge modecharge timedischargetrigger timechargetrigger %ratekw
        %ratecharge %reserve kwhtotal kwtotal kwhactual kwactual kwneed yearly daily duty eventlog
        inhibittime tup tflat tdn kwthreshold dispfactor resetlevel seasons seasontargets
        seasontargetslow
    """,
    "relay": """
        monitoredobj monitoredterm switchedobj switchedterm type phasecurve groundcurve phasetrip
        groundtrip tdphase tdground phaseinst groundinst reset shots recloseintervals delay
        overvoltcurve undervoltcurve kvbase 47%pickup 46baseamps 46%pickup 46isqt variable overtrip
        undertrip breakertime action z1mag z1ang z0mag z0ang mphase mground eventlog debugtrace
        distreverse normal state doc_tiltanglelow doc_tiltanglehigh doc_tripsettinglow
        doc_tripsettinghigh doc_tripsettingmag doc_delayinner doc_phasecurveinner doc_phasetripinner
        doc_tdphaseinner doc_p1blocking
    """,
    "recloser": """
        monitoredobj monitoredterm switchedobj switchedterm numfast phasefast phasedelayed
        groundfast grounddelayed phasetrip groundtrip phaseinst groundinst reset shots
        recloseintervals delay action tdphfast tdgrfast tdphdelayed tdgrdelayed normal state
    """,
    "fuse": """
        monitoredobj monitoredterm switchedobj switchedterm fusecurve ratedcurrent delay action
        normal state
    """,
    "swtcontrol": "switchedobj switchedterm action lock delay normal state reset",
    "upfccontrol": "upfclist",
    "espvlcontrol": """
        element terminal type kwband kvarlimit localcontrollist localcontrolweights pvsystemlist
        pvsystemweights storagelist storageweights
    """,
    "invcontrol": """
        derlist mode combimode vvc_curve1 hysteresis_offset voltage_curvex_ref avgwindowlen
        voltwatt_curve dbvmin dbvmax argralowv argrahiv dynreacavgwindowlen deltaq_factor
        voltagechangetolerance varchangetolerance voltwattyaxis rateofchangemode lpftau
        risefalllimit deltap_factor eventlog refreactivepower activepchangetolerance monvoltagecalc
        monbus monbusesvbase voltwattch_curve wattpf_curve wattvar_curve vv_refreactivepower
        pvsystemlist vsetpoint controlmodel
    """,
    "expcontrol": """
        pvsystemlist vreg slope vregtau qbias vregmin vregmax qmaxlead qmaxlag eventlog
        deltaq_factor preferq tresponse derlist
    """,
    "monitor": "element terminal mode action residual vipolar ppolar",
    "energymeter": """
        element terminal action option kvanormal kvaemerg peakcurrent zonelist localonly mask losses
        linelosses xfmrlosses seqlosses 3phaselosses vbaselosses phasevoltagereport int_rate
        int_duration saifi saifikw saidi caidi custinterrupts
    """,
    "sensor": """
        element terminal kvbase clear kvs currents kws kvars conn deltadirection %error weight
    """,
}
"""Controls and meters."""

PROPERTIES = {
    kind: Words(f"{own} {inherited}")
    for family, inherited in (
        (_LIBRARY, "like"),
        (_DELIVERY, "normamps emergamps faultrate pctperm repair basefreq enabled like"),
        (_CONVERSION, "spectrum basefreq enabled like"),
        (_CONTROL, "basefreq enabled like"),
    )
    for kind, own in family.items()
}

LIBRARY_CLASSES = frozenset(_LIBRARY)
"""Classes of shared data, as against elements of the circuit."""
