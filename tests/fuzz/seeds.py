"""Writes a small file of each format into the folders of the fuzzer's targets."""

import bz2
import gzip
import io
import sqlite3
import struct
import sys
import zipfile
from pathlib import Path

DEFINITION = b"""Header header
int8 FIX=0
float64[2] a
string<=5 s
C[] transforms
===
MSG: std_msgs/Header
time stamp
===
MSG: a/C
bool[<=3] b
"""
IDL = b"""IDL: a/msg/B
module a { module msg { typedef double d__2[2]; struct B { @default (value="(") d__2 a;
sequence<string<4>, 2> s; unsigned long n[2]; }; }; };
"""
MESSAGE = bytes(24) + struct.pack("<I2sII", 2, b"x\0", 1, 1) + bytes(9)
CDR = b"\0\1\0\0" + MESSAGE


def counted(data):
    return struct.pack("<I", len(data)) + data


def bag_record(data, **fields):
    header = b"".join(counted(name.encode() + b"=" + value) for name, value in fields.items())
    return counted(header) + counted(data)


def bag(compression, pack):
    about = counted(b"type=sensor_msgs/Imu") + counted(b"message_definition=" + DEFINITION)
    records = bag_record(about, op=b"\7", conn=bytes(4), topic=b"t")
    records += bag_record(MESSAGE, op=b"\2", conn=bytes(4), time=bytes(8))
    size = struct.pack("<I", len(records))
    chunk = bag_record(pack(records), op=b"\5", compression=compression, size=size)
    return b"#ROSBAG V2.0\n" + bag_record(b"", op=b"\3", index_pos=bytes(8)) + chunk


def mcap():
    def record(op, data):
        return struct.pack("<BQ", op, len(data)) + data

    records = record(
        3, b"\1\0" + counted(b"nav_msgs/Odometry") + counted(b"ros2msg") + counted(b"")
    )
    records += record(4, b"\1\0\1\0" + counted(b"t") + counted(b"cdr"))
    records += record(5, b"\1\0" + bytes(20) + b"\0\1\0\0" + bytes(720))
    sizes = struct.pack("<QIIQ", len(records), 0, 0, len(records))
    return b"\x89MCAP0\r\n" + record(6, bytes(16) + sizes + records) + record(2, b"")


def database():
    bag = sqlite3.connect(":memory:")
    bag.executescript(
        "PRAGMA page_size = 512; CREATE TABLE topics(id, name, type);"
        "CREATE TABLE messages(topic_id, timestamp, data);"
        "INSERT INTO topics VALUES (1, 't', 'geometry_msgs/msg/Pose2D')"
    )
    bag.execute("INSERT INTO messages VALUES (1, 5, ?)", [CDR])
    bag.commit()
    return bag.serialize()


def ulog():
    records = [
        (b"B", bytes(8) + struct.pack("<4Q", 1, 300, 0, 0)),
        (b"F", b"n:char[2] c;uint8_t[2] _padding0;"),
        (b"F", b"vehicle_attitude:uint64_t timestamp;float[4] q;n[2] m;"),
        (b"A", b"\1\0\0vehicle_attitude"),
        (b"D", bytes(34)),
    ]
    body = b"".join(struct.pack("<Hc", len(data), kind) + data for kind, data in records)
    return b"ULog\x01\x12\x35\x01" + bytes(8) + body


def npy(types, shape):
    header = f"{{'descr': {types}, 'fortran_order': False, 'shape': {shape}, }}".encode()
    return b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header + bytes(64)


def npz():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("a.npy", npy("'<f8'", "(2, 3)"))
        archive.writestr("b.npy", npy("'>i2'", "(2,)"), zipfile.ZIP_DEFLATED)
    return file.getvalue()


NMEA = b"""$GNRMC,235959.5,A,4846.4,N,00854.7,E,1,2,200420,,
$GNGGA,000001,4846.4,S,00854.7,W,4,12,0.4,419,M,47,M,,
$GPGST,000001,1,1,1,1,1,1,1
$GPZDA,000002,1,2,2020
$GPHDT,3,T
"""
SEEDS = {
    "message": [DEFINITION + b"\0" + MESSAGE, DEFINITION + b"\0" + CDR, IDL + b"\0" + CDR],
    "bag": [bag(b"none", bytes), bag(b"bz2", bz2.compress)],
    "mcap": [mcap()],
    "sqlite": [database()],
    "ulog": [ulog()],
    "numpy": [npz(), npy("[('t', '<M8[ns]'), ('v', '<f4', (3,))]", "(2,)")],
    "nmea": [NMEA, NMEA.decode().encode("utf-16")],
    "rtklib": [
        b"% GPST x-ecef(m) y-ecef z-ecef sdx sdy sdz sdxy sdyz sdzx\n2244 1.5 1 2 3 4 5 6 7 8 9\n",
        b"% JST latitude(d'\") longitude(deg) height\n2023/01/08 10:00:00.0 -1 2 3 4 5\n",
    ],
    "text": [b"t [ms];a(1)\n1,5;x\n2;3\n", gzip.compress(b"a,b\n1,2\n")],
}

for target, seeds in SEEDS.items():
    folder = Path(sys.argv[1], target)
    folder.mkdir(exist_ok=True)
    for number, seed in enumerate(seeds):
        (folder / f"seed-{number}").write_bytes(seed)
