"""A known track, and the files in which people would have it."""

from datetime import datetime, timezone
from functools import reduce

import numpy as np
import pytest

from robust_cn.sensors.geodesy import Datum
from support import read_table

KNOT, BEGAN = 1852 / 3600, 1656719900  # a hundred seconds before a midnight
SECONDS = np.arange(300)
YAW, SPEED = 0.3 + SECONDS / 60.0, 1.5 + 0.2 * np.sin(SECONDS / 40.0)
VELOCITY = SPEED * np.exp(1j * YAW)
TRACK = np.append(0.0, (0.5 * (VELOCITY[1:] + VELOCITY[:-1])).cumsum())
LATITUDE, LONGITUDE = Datum(-33.7, -118.1).to_globe(TRACK.real, TRACK.imag)
HEADING = (90.0 - np.degrees(YAW)) % 360.0
PLACE = {"Latitude": LATITUDE, "Longitude": LONGITUDE}
MOTION = {"Speed (kn)": SPEED / KNOT, "Heading": HEADING}
PLAIN = {"time": SECONDS, **PLACE, **MOTION}


def table(columns, separator=",", point="."):
    def cell(value):
        return value if isinstance(value, str) else f"{value:.9f}".replace(".", point)

    rows = (map(cell, row) for row in zip(*columns.values(), strict=True))
    return "".join(separator.join(row) + "\n" for row in (columns, *rows))


def dates(spelling):
    return [
        datetime.fromtimestamp(BEGAN + each, timezone.utc).strftime(spelling) for each in range(300)
    ]


def assert_is_the_track(result):
    assert result[0] == 0, result[1]
    odometry, fixes = read_table("log/odometry.csv"), read_table("log/fixes.csv")
    rows = np.round(odometry["time"] - odometry["time"][0]).astype(int)
    assert (len(rows) > 290, rows[-1] > 295) == (True, True)
    assert abs((odometry["vx"] + 1j * odometry["vy"]) - SPEED[rows]).max() < 0.03
    assert abs(np.exp(1j * odometry["yaw"]) - np.exp(1j * YAW[rows])).max() < 0.03
    assert abs(fixes["x"][-1] + 1j * fixes["y"][-1] - TRACK[-1]) < 0.5
    assert read_table("log/datum.csv").item() == pytest.approx((-33.7, -118.1))


def minutes(degrees):
    return 100.0 * np.trunc(abs(degrees)) + 60.0 * (abs(degrees) % 1.0)


def sentence(body):
    return f"${body}*{reduce(lambda total, letter: total ^ ord(letter), body, 0):02X}"


def nmea_rows(kinds):
    """For each second, the bodies of these sentences."""
    for row, (clock, day) in enumerate(zip(dates("%H%M%S.00"), dates("%d%m%y"), strict=True)):
        place = f"{minutes(LATITUDE[row]):.6f},S,{minutes(LONGITUDE[row]):.6f},W"
        knots, kilometres = f"{SPEED[row] / KNOT:.3f}", f"{SPEED[row] * 3.6:.3f}"
        heading, magnetic = f"{HEADING[row]:.2f}", f"{(HEADING[row] + 12) % 360:.2f}"
        bodies = {
            "ZDA": f"GPZDA,{clock},{day[:2]},{day[2:4]},2022,00,00",
            "GGA": f"GPGGA,{clock},{place},1,09,0.9,1.0,M,40.0,M,,",
            "GNS": f"GNGNS,{clock},{place},NA,09,0.9,1.0,40.0,,",
            "GLL": f"GPGLL,{place},{clock},A,A",
            "RMC": f"GNRMC,{clock},A,{place},{knots},{heading},{day},12.0,W,A",
            "RMA": f"LCRMA,A,{place},,,{knots},{heading},12.0,W",
            "VTG": f"GPVTG,{heading},T,,M,{knots},N,,K,A",
            "VTG-old": f"GPVTG,{heading},{magnetic},{knots},{kilometres}",
            "VTG-km/h": f"GPVTG,{heading},T,,M,,N,{kilometres},K",
            "HDT": f"HEHDT,{heading},T",
            "THS": f"HETHS,{heading},A",
            "HDG": f"HCHDG,{HEADING[row] + 10:.2f},2.0,E,12.0,W",
            "HDG-bare": f"HCHDG,{magnetic},,,,",
            "HDM": f"HCHDM,{magnetic},M",
            "VBW": f"VDVBW,9.0,0.0,V,{knots},0.0,A",
            "VHW": f"VWVHW,{heading},T,,M,,N,{kilometres},K",
            "OSD": f"RAOSD,{heading},A,{heading},B,{kilometres},B,,,K",
            "DPT": "SDDPT,12.5,0.0",
            "DBS": "SDDBS,41.0105,f,,M,,F",
        }
        yield [bodies[each] for each in kinds.split()]


def nmea(kinds, prefix="", edit=lambda row, body: [body]):
    """`edit` gives the sentences that stand for each one."""
    return "".join(
        f"{prefix.format(BEGAN + row, datetime.fromtimestamp(BEGAN + row, timezone.utc), row)}"
        f"{sentence(edited)}\r\n"
        for row, bodies in enumerate(nmea_rows(kinds))
        for body in bodies
        for edited in edit(row, body)
    )


def _crc8(text):
    """By long division, with the polynomial x⁸ + x² + x + 1."""
    remainder = int.from_bytes(text.encode(), "big") << 8
    while remainder.bit_length() > 8:
        remainder ^= 0x107 << (remainder.bit_length() - 9)
    return remainder


def dvl(kind, forward=SPEED, starboard=0.0 * SPEED, locked=SECONDS >= 0, prefix=""):
    """A DVL's own log. Where the axes are not confirmed, x and y are as given."""
    lines, clocks = [], dates("%y%m%d%H%M%S00")
    for row, (x, y, valid) in enumerate(zip(forward, starboard, locked, strict=True)):
        stamp, flag = (BEGAN + row) * 10**6, "y" if valid else "n"
        x, y = (x, y) if valid else (-32.768, -32.768)
        millimetres, status = [f"{1e3 * each:+6.0f}" for each in (x, y)], "A" if valid else "V"
        clock = f":TS,{clocks[row]},35.0,+21.0,   0.0,1524.0,  0"
        text = {
            "wrz": f"wrz,{x:.3f},{y:.3f},0.0,{flag},9.3,0.01,{'0;' * 8}1e-7,"
            f"{stamp},{stamp},1000.0,0",
            "wrx": f"wrx,1000.0,{x:.3f},{y:.3f},0.0,0.01,9.3,{flag},0",
            "json": f'{{"time": 1000.0, "vx": {x}, "vy": {y}, "vz": 0, "type": "velocity", '
            f'"velocity_valid": {str(valid).lower()}, "time_of_validity": {stamp}}}',
            "BS": f":SA, +0.00, +0.00,  0.00\n{clock}\n"
            f":BS,{millimetres[1]},{millimetres[0]},+0,{status}",
            "BI": f"{clock}\n:BI,{','.join(millimetres)},+0,+0,{status}\n:BS,+0,+0,+0,{status}",
            "BT7": sentence(f"PNORBT7,{BEGAN + row}.0,1.2,-1.2,{x:.4f},{y:.4f},0.0,0.01,9,9,9,9"),
            "BT6": sentence(f"PNORBT6,TIME={BEGAN + row},DT1=1,DT2=1,VX={x:.4f},VY={y:.4f},VZ=0"),
        }[kind]
        checksum = f"*{_crc8(text):02x}" if kind.startswith("wr") else ""
        lines.append(f"{prefix.format(BEGAN + row)}{text}{checksum}\r\n")
    return "".join(lines)
