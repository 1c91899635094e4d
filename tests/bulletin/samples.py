"""One made-up bulletin, written out in every format. Its second event's picks cross midnight."""

from datetime import UTC, datetime, timedelta

STATIONS = {
    "AAK": (42.6375, 74.4942, 1633.0),
    "KURK": (50.7154, 78.6202, 184.0),
    "XX1": (41.5, -88.25, -20.0),
}
EVENTS = {
    "608346728": (datetime(2016, 3, 14, 5, 6, 7, 250000), 44.125, 80.5, 12.5),
    "608346729": (datetime(2017, 12, 31, 23, 59, 10, 500000), -4.5, -181.75 + 360, 0.0),
}
PICKS = [
    ("608346728", "AAK", "Pn", 71.25),
    ("608346728", "AAK", "Lg", 140.5),
    ("608346728", "KURK", "P", 99.75),
    ("608346729", "XX1", "Pg", 20.0),
    ("608346729", "KURK", "Sn", 185.5),
]


def picks_of(event):
    start = EVENTS[event][0]
    return [(code, phase, s, start + timedelta(seconds=s)) for name, code, phase, s in PICKS if name == event]


def clock(time):
    return f"{time:%H:%M:%S.%f}"[:-4]


def parts(time):
    return f"{time:%Y %m %d %H %M %S.%f}"[:-4]


def station_csv():
    rows = [f"{code},{lat},{lon},{metres}" for code, (lat, lon, metres) in STATIONS.items()]
    return "\n".join(["station,latitude,longitude,elevation_m", *rows]) + "\n"


def pick_csv():
    lines = [
        "event_id,origin_time,event_latitude,event_longitude,event_depth_km,station,station_latitude,"
        "station_longitude,station_elevation_m,phase,arrival_time"
    ]
    for event, (start, *place) in EVENTS.items():
        for code, phase, _, time in picks_of(event):
            cells = [event, start.isoformat(), *place, code, *STATIONS[code], phase, time.isoformat()]
            lines.append(",".join(map(str, cells)))
    return "\n".join(lines) + "\n"


def isf(version="IMS1.0:short", prime=True):
    lines = [f"DATA_TYPE BULLETIN {version}", "A title"]
    for event, (start, latitude, longitude, depth) in EVENTS.items():

        def origin(shift, start=start, latitude=latitude, longitude=longitude, depth=depth):
            place = f"{latitude + shift:8.4f} {longitude:9.4f}{'':17}{depth:5.1f}f"
            return f"{start:%Y/%m/%d} {clock(start)}{'':14}{place}{'':38}sl XYZ       1"

        origins = [origin(0), " (#PRIME)", origin(1)] if prime else [origin(1), origin(0)]
        lines += [f"Event {event} Somewhere", "   Date       Time        Err   RMS Latitude", *origins, ""]
        lines += ["Magnitude  Err Nsta Author      OrigID", "mb     3.3 0.3    1 XYZ       1", ""]
        lines.append("Sta     Dist  EvAz Phase        Time      TRes")
        for code, phase, _, time in picks_of(event):
            line = f"{code:5} {5:6.2f} {10:5.1f} {phase.upper():8} {clock(time)}"
            if version.startswith("ISF"):
                line = "{:166}{:8.4f} {:9.4f} {:7.1f}".format(line, *STATIONS[code])
            lines += [line, " (a comment)"]
        lines.append("")
    return "\n".join([*lines, "STOP", "An address", ""])


def isc_csv(columns=26, comma=","):
    kind, network = ("TYPE,", "NET,") if columns == 28 else ("", "")
    lines = [
        "<html><pre>",
        "DATA_TYPE ARRIVAL:ASSOCIATED CSV",
        f"EVENTID  ,{kind}REPORTER ,STA  ,{network}LAT ,LON ,ELEV ,CHN,DIST ,BAZ ,ISCPHASE,REPPHASE,"
        "DATE ,TIME ,RES ,TDEF,AMPLITUDE,PER ,AUTHOR ,DATE ,TIME ,LAT ,LON ,"
        "DEPTH,AUTHOR   ,TYPE  ,MAG ",
    ]
    for event, (start, latitude, longitude, depth) in EVENTS.items():
        for code, phase, _, time in picks_of(event):
            site = "{:8.4f},{:9.4f},{:7.1f}".format(*STATIONS[code])
            lines.append(
                f"{event},{kind and 'ke,'} ,{code:5},{network and 'IR' + comma}{site},???,5,10,{phase:8},P,"
                f"{time:%Y-%m-%d},{clock(time)},0.1,True,,,ISC,{start:%Y-%m-%d},{clock(start)},{latitude},"
                f"{longitude},{depth},ISC,mb,4.0"
            )
    return "\n".join([*lines, "", "STOP", "<br>An address, a town</pre></html>", ""])


def hypodd():
    lines = []
    for event, (start, latitude, longitude, depth) in EVENTS.items():
        lines.append(f"# {parts(start)} {latitude} {longitude} {depth} 3.0 0.1 0.2 0.05 {event}")
        lines += [f"{code} {seconds} -1.0 {phase}" for code, phase, seconds, _ in picks_of(event)]
    return "\n".join(lines) + "\n"


def nlloc():
    lines = []
    for event in EVENTS:
        lines.append(f"PUBLIC_ID {event}")
        for code, phase, _, time in picks_of(event):
            lines.append(f"{code} ? BHZ i {phase} ? {time:%Y%m%d %H%M %S.%f} GAU 0.1 -1 -1 -1")
        lines.append("")
    return "\n".join(lines)


def mnf():
    lines = ["B   A title", "F   MNF v1.3.3"]
    for event, (start, latitude, longitude, depth) in EVENTS.items():
        lines += ["E   Somewhere", f"I   ISC    {event}", f"H   {parts(start)}{'':8}{0:8.4f} {0:9.4f}"]
        lines.append(f"H = {parts(start)}{'':8}{latitude:8.4f} {longitude:9.4f}{'':17}{depth:5.1f}{'':15}GT5")
        lines += [
            f"P   {code:5}{'':14}{phase:8} {parts(time)}  -2" for code, phase, _, time in picks_of(event)
        ]
        lines.append("STOP")
    return "\n".join([*lines, "EOF", ""])


def css(wide=False):
    """The tables by their suffix. Each event has a second origin, which the event table does not prefer."""
    tables = {suffix: [] for suffix in ("origin", "arrival", "assoc", "event", "site")}
    digits, place, name = (9, "11.6f", 32) if wide else (8, "9.4f", 15)

    def epoch(time):
        return f"{time.replace(tzinfo=UTC).timestamp():17.5f}"

    def ids(*values):
        return " ".join(f"{value:>{digits}}" for value in values)

    for number, (event, (start, latitude, longitude, depth)) in enumerate(EVENTS.items()):
        orids = (10 + number, 20 + number)
        tables["event"].append(f"{ids(event)} {'a name':{name}} {ids(orids[0])} -")
        for shift, orid in enumerate(orids):
            position = f"{latitude + shift:{place}} {longitude:{place}} {depth:9.4f}"
            tables["origin"].append(f"{position} {epoch(start)} {ids(orid, event)}       -1")
        for code, phase, _, time in picks_of(event):
            arid = len(tables["arrival"]) + 1
            tables["arrival"].append(
                f"{code:6} {epoch(time)} {ids(arid, -1, -1, -1)} {'':8} {'P':8} - {0.1:6.3f}"
            )
            tables["assoc"] += [f"{ids(arid, orid)} {code:6} {phase:8} -1.0" for orid in orids]
    for code, (latitude, longitude, metres) in STATIONS.items():
        tables["site"].append(
            f"{code:6}  1990001  2286324 {latitude:{place}} {longitude:{place}} {metres / 1e3:9.4f}"
        )
    return {suffix: "\n".join(lines) + "\n" for suffix, lines in tables.items()}


def quakeml():
    events = []
    for event, (start, latitude, longitude, depth) in EVENTS.items():
        picks = arrivals = ""
        for number, (code, phase, _, time) in enumerate(picks_of(event)):
            pick = f"smi:local/{event}/{number}"
            picks += (
                f'<pick publicID="{pick}"><time><value>{time.isoformat()}Z</value></time>'
                f'<waveformID networkCode="XX" stationCode="{code}"/><phaseHint>P</phaseHint>'
                "<evaluationMode>not a mode</evaluationMode></pick>\n"
            )
            arrivals += (
                f'<arrival publicID="{pick}/a"><pickID>{pick}</pickID><phase>{phase}</phase></arrival>\n'
            )
        values = {"time": f"{start.isoformat()}Z", "latitude": latitude, "longitude": longitude}
        origin = "".join(
            f"<{k}><value>{v}</value></{k}>" for k, v in (values | {"depth": depth * 1e3}).items()
        )
        events.append(
            f'<event publicID="{event}"><type>not a type</type>\n'
            f'<origin publicID="smi:local/{event}/o">{origin}\n{arrivals}</origin>{picks}</event>\n'
        )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" '
        'xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"><eventParameters publicID="smi:local/all">\n'
        f"{''.join(events)}</eventParameters></q:quakeml>\n"
    )


def nordic(new=False):
    lines = []
    for event, (start, latitude, longitude, depth) in EVENTS.items():
        dated = f" {start.year} {start.month:2}{start.day:2} {start:%H%M}"
        second = start.second + start.microsecond / 1e6
        lines += [
            f"{dated} {second:4.1f} L {latitude:7.3f}{longitude:8.3f}{depth:5.1f}  TST".ljust(79) + "1",
            f"{dated} {second:6.3f} {latitude:9.5f} {longitude:10.5f} {depth:8.3f}".ljust(79) + "H",
            f"{'':57}ID:{event}".ljust(79) + "I",
            (" STAT COM NTLO IPHASE   W HHMM SS.SSS" if new else " STAT SP IPHASW D HRMM SECON").ljust(79)
            + "7",
        ]
        for code, phase, _, time in picks_of(event):
            hour = time.hour + 24 * (time.day != start.day)
            clock, second = f"{hour:2}{time.minute:2}", time.second + time.microsecond / 1e6
            old = f" {code:5}SZ I{phase:4}0   {clock}{second:6.2f}"
            lines.append((f" {code:5}BHZ XX00 I{phase:8}0 {clock}{second:7.3f}" if new else old).ljust(80))
        lines.append(" " * 80)
    return "\n".join(lines) + "\n"


def comcat():
    lines = []
    for event, (start, *place) in EVENTS.items():
        entries = zip(("id", "time", "latitude", "longitude", "depth"), (event, start, *place), strict=True)
        lines += ["#%id: The event's ID.", *(f"#{key} = {value}" for key, value in entries)]
        lines.append("Channel,Distance,Azimuth,Phase,Arrival Time,Status,Residual,Weight")
        lines += [
            f"XX.{code}.BHZ.--,5,10,{phase},{time},manual,0.1,1.0" for code, phase, _, time in picks_of(event)
        ]
    return "\n".join(lines) + "\n"
