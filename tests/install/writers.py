"""One simulated run, as each format's own Python library writes it."""

import csv
import gzip
import struct
from datetime import UTC, datetime

import h5py
import numpy as np
import pynmea2
import pyulog
import scipy.io
from geographiclib.geodesic import Geodesic
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

START = 1_700_000_000
ORIGIN = (48.1, 11.5, 520.0)


def columns_in(path):
    with path.open() as file:
        names, *rows = csv.reader(file)
    return dict(zip(names, np.array(rows, float).T, strict=True))


def geodetic(east, north, up):
    """By the way along the ellipsoid, which over a few hundred metres is right to a millimetre."""
    radius = 6.38e6
    way = np.hypot(east, north)
    along = way * radius / (radius + ORIGIN[2] + up)
    place = Geodesic.WGS84.Direct(*ORIGIN[:2], np.degrees(np.arctan2(east, north)), along)
    return place["lat2"], place["lon2"], ORIGIN[2] + up + way**2 / (2 * radius)


def save_as_hdf5(path, structs):
    """As MATLAB's -v7.3 does, whose names of classes fill a C string to its last byte."""

    def set_class(node, name):
        text = h5py.h5t.C_S1.copy()
        text.set_size(len(name))
        scalar = h5py.h5s.create(h5py.h5s.SCALAR)
        h5py.h5a.create(node.id, b"MATLAB_class", text, scalar).write(np.array(name), text)

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, arrays in structs.items():
            set_class(file.create_group(name), b"struct")
            fields = np.array([np.array(list(field), "S1") for field in arrays], object)
            file[name].attrs.create("MATLAB_fields", fields, dtype=h5py.vlen_dtype(np.dtype("S1")))
            for field, array in arrays.items():
                set_class(file[name].create_dataset(field, data=np.atleast_2d(array.T)), b"double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


class Drive:
    """The IMU and the fixes of a folder that `kfleet simulate` wrote."""

    def __init__(self, folder):
        imu, gnss = columns_in(folder / "imu.csv"), columns_in(folder / "gnss.csv")
        self.imu_times, self.fix_times = (np.rint(t["time"] * 1e9).astype(int) for t in (imu, gnss))
        self.gyro, self.accel = (
            np.column_stack([imu[f"{name}_{axis}"] for axis in "xyz"]) for name in ("gyro", "accel")
        )
        local = zip(gnss["gnss_x"], gnss["gnss_y"], gnss["gnss_z"], strict=True)
        self.fixes = np.array([geodetic(*place) for place in local])

    def ros_messages(self, store, is_ros1=False):
        """In the order of time, as (topic, type, logged, message). They are logged late."""
        types = store.types

        def header(time):
            stamp = types["builtin_interfaces/msg/Time"](START + time // 10**9, time % 10**9)
            return types["std_msgs/msg/Header"](*[0] * is_ros1, stamp, "frame")

        vector = types["geometry_msgs/msg/Vector3"]
        none = np.zeros(9)
        level = types["geometry_msgs/msg/Quaternion"](0, 0, 0, 1)
        found = types["sensor_msgs/msg/NavSatStatus"](0, 1)
        imu, fix = "sensor_msgs/msg/Imu", "sensor_msgs/msg/NavSatFix"
        rows = [
            ("/imu", imu, t, types[imu](header(t), level, none, vector(*w), none, vector(*a), none))
            for t, w, a in zip(self.imu_times.tolist(), self.gyro, self.accel, strict=True)
        ] + [
            ("/fix", fix, t, types[fix](header(t), found, *place, none, 0))
            for t, place in zip(self.fix_times.tolist(), self.fixes, strict=True)
        ]
        rows.sort(key=lambda row: row[2])
        return [(topic, kind, START * 10**9 + t + 3 * 10**7, m) for topic, kind, t, m in rows]

    def write_bag(self, writer, is_ros1):
        store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
        serialize = store.serialize_ros1 if is_ros1 else store.serialize_cdr
        connections = {}
        with writer:
            for topic, kind, logged, message in self.ros_messages(store, is_ros1):
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=store)
                writer.write(connections[topic], logged, serialize(message, kind))

    def ros1(self, path, compression=None):
        writer = rosbag1.Writer(path)
        writer.chunk_threshold = 50_000
        if compression:
            writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
        self.write_bag(writer, True)

    def ros2(self, path, storage, mode=None):
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
        if mode:
            writer.set_compression(rosbag2.CompressionMode[mode], rosbag2.CompressionFormat.ZSTD)
        self.write_bag(writer, False)

    def mcap(self, path, compression, little_endian=True):
        store = get_typestore(Stores.ROS2_HUMBLE)
        channels = {}
        with path.open("wb") as file:
            writer = McapWriter(file, 50_000, CompressionType[compression])
            writer.start("ros2")
            for topic, kind, logged, message in self.ros_messages(store):
                if topic not in channels:
                    text = store.generate_msgdef(kind, ros_version=2)[0].encode()
                    schema = writer.register_schema(kind, "ros2msg", text)
                    channels[topic] = writer.register_channel(topic, "cdr", schema)
                data = store.serialize_cdr(message, kind, little_endian=little_endian)
                writer.add_message(channels[topic], logged, bytes(data), logged)
            writer.finish()

    def ulog(self, path):
        """pyulog writes only what it has read, so it is given the messages first."""

        def record(kind, data):
            return struct.pack("<Hc", len(data), kind) + data

        fields = {
            b"sensor_combined": b"uint32_t gyro_integral_dt;"
            b"float[3] gyro_rad;float[3] accelerometer_m_s2;",
            b"sensor_gps": b"double latitude_deg;double longitude_deg;double altitude_ellipsoid_m;",
        }
        data = b"ULog\x01\x12\x35\x01" + bytes(8) + record(b"B", bytes(40))
        for name, own in fields.items():
            data += record(b"F", name + b":uint64_t timestamp;" + own)
        for number, name in enumerate(fields):
            data += record(b"A", struct.pack("<BH", 0, number) + name)
        down = np.array([1, -1, -1])
        # PX4 stamps a sample at the end of its period.
        period = (self.imu_times[1] - self.imu_times[0]) // 1000
        for time, gyro, accel in zip(self.imu_times, self.gyro, self.accel, strict=True):
            sample = time // 1000 + period, period, *gyro * down, *accel * down
            data += record(b"D", struct.pack("<HQI6f", 0, *sample))
        for time, place in zip(self.fix_times, self.fixes, strict=True):
            data += record(b"D", struct.pack("<HQ3d", 1, time // 1000, *place))
        path.write_bytes(data)
        pyulog.ULog(str(path)).write_ulog(str(path))

    def arrays(self):
        imu = {"time": self.imu_times / 1e9, "gyro": self.gyro, "accel": self.accel}
        names = ("latitude", "longitude", "height")
        return imu, {"time": self.fix_times / 1e9, **dict(zip(names, self.fixes.T, strict=True))}

    def mat(self, path, version):
        structs = dict(zip(("imu", "fix"), self.arrays(), strict=True))
        if version == "7.3":
            save_as_hdf5(path, structs)
        else:
            scipy.io.savemat(path, structs, do_compression=version == "7")

    def npz(self, path, save):
        imu, fix = self.arrays()
        records = np.rec.fromarrays(list(fix.values()), names=list(fix))
        imu |= {"time": self.imu_times.astype("m8[ns]"), "accel": np.asfortranarray(self.accel)}
        save(path, **imu, fix=records, note=np.array([{"pickled": 1}]))

    def nmea(self, path):
        def angle(degrees, digits):
            return f"{int(degrees):0{digits}}{degrees % 1 * 60:012.9f}"

        lines = []
        for time, (latitude, longitude, height) in zip(self.fix_times, self.fixes, strict=True):
            when = datetime.fromtimestamp(START + time / 1e9, UTC)
            place = (angle(latitude, 2), "N", angle(longitude, 3), "E")
            clock, date = when.strftime("%H%M%S.%f")[:-3], when.strftime("%d%m%y")
            above = (f"{height - 47:.5f}", "M", "47", "M", "", "")
            lines.append(pynmea2.GGA("GN", "GGA", (clock, *place, "1", "9", "1", *above)))
            lines.append(pynmea2.RMC("GN", "RMC", (clock, "A", *place, "", "", date, "", "")))
        path.write_bytes(gzip.compress("\r\n".join(map(str, lines)).encode()))
