"""The memory of a replay, against the size of what it reads."""

import os
import struct
import tempfile
from pathlib import Path

from .bench import Bench, output_of
from .page import number, table

IMAGE_BYTES = 5_000_000


def replay(bench: Bench, name: str, megabytes: float, *arguments: object) -> list[str]:
    """Under GNU time, since a child of this process would count our memory as its own."""
    with tempfile.TemporaryDirectory() as folder:
        cost = Path(folder, "cost")
        command = (bench.build / "kfleet", "run", *arguments, "--out", Path(folder, "out"))
        output_of("time", "--format=%e %M", f"--output={cost}", *command)
        seconds, kibibytes = map(float, cost.read_text().split())
    peak = kibibytes * 1024 / 1e6
    return [name, number(megabytes), number(peak), number(peak / megabytes), f"{seconds:.2f}"]


def simulated(bench: Bench, name: str, study: str, seconds: int, *sets: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        keys = (f"duration={seconds // 100 if bench.trial else seconds}", *sets)
        options = [word for key in keys for word in ("--set", key)]
        output_of(bench.build / "kfleet", "simulate", study, *options, "--out", folder)
        size = sum(file.stat().st_size for file in Path(folder).glob("*.csv"))
        return replay(bench, name, size / 1e6, Path(folder, "study.toml"))


def write_bag_of_images(path: Path, images: int) -> None:
    """A ROS 1 bag with 100 readings of a gyro and a compass to each image, which is a hole."""

    def counted(data: bytes) -> bytes:
        return struct.pack("<I", len(data)) + data

    def header(size: int, **fields: bytes) -> bytes:
        pairs = b"".join(counted(name.encode() + b"=" + value) for name, value in fields.items())
        return counted(pairs) + struct.pack("<I", size)

    topics = {b"/imu": b"float64 gyro\nfloat64 heading", b"/camera": b"uint8[] data"}
    with path.open("wb") as bag:
        bag.write(b"#ROSBAG V2.0\n" + header(0, op=b"\3", index_pos=struct.pack("<Q", 13)))
        for place, (topic, fields) in enumerate(topics.items()):
            about = counted(b"type=a/B") + counted(b"message_definition=" + fields)
            bag.write(
                header(len(about), op=b"\7", conn=struct.pack("<I", place), topic=topic) + about
            )
        for second in range(images):
            for sample in range(100):
                stamp = struct.pack("<II", second, sample * 10**7)
                bag.write(header(16, op=b"\2", conn=bytes(4), time=stamp) + bytes(16))
            bag.write(header(IMAGE_BYTES, op=b"\2", conn=struct.pack("<I", 1), time=stamp))
            bag.seek(IMAGE_BYTES, os.SEEK_CUR)
        bag.truncate()


def logs(bench: Bench) -> str:
    rows = [
        simulated(bench, "An IMU at 400 Hz with fixes", "ins-gnss", 2300, "rates.imu=400"),
        simulated(bench, "An IMU at 100 Hz with fixes", "ins-gnss", 7800, "rates.imu=100"),
        simulated(bench, "Odometry and scans at 10 Hz", "planar-localization", 30000),
    ]
    with tempfile.TemporaryDirectory() as folder:
        bag = Path(folder, "images.bag")
        write_bag_of_images(bag, 10 if bench.trial else 1000)
        keys = (f"log.path={bag}", "log.gyro.topic=/imu", "log.heading.topic=/imu")
        options = [
            word for key in (*keys, "filter.initial_state.heading=0") for word in ("--set", key)
        ]
        rows.append(
            replay(
                bench, "A bag of images with an IMU", bag.stat().st_size / 1e6, "heading", *options
            )
        )
    return table(["Log", "MB", "Peak MB", "× its size", "Seconds"], rows)
