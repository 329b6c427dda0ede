"""Recordings that the formats' own libraries write, and files that are cut off or meant to harm."""

import gzip
import json
import re
import shutil
import struct
import zipfile
import zlib

import numpy as np
import pytest
import zstandard
from shell import CHECKOUT, attempt, run_page, shell, summary
from writers import ORIGIN, START, Drive

ROS = "log.imu.topic=/imu log.gnss.topic=/fix"
ARRAYS = "log.gnss.topic=fix"
WRITERS = {
    "plain.bag": (lambda drive, path: drive.ros1(path), ROS),
    "bz2.bag": (lambda drive, path: drive.ros1(path, "BZ2"), ROS),
    "lz4.bag": (lambda drive, path: drive.ros1(path, "LZ4"), ""),
    "sqlite": (lambda drive, path: drive.ros2(path, "SQLITE3"), ROS),
    "sqlite-by-file": (lambda drive, path: drive.ros2(path, "SQLITE3", "FILE"), ROS),
    "sqlite-by-message": (lambda drive, path: drive.ros2(path, "SQLITE3", "MESSAGE"), ROS),
    "mcap-folder": (lambda drive, path: drive.ros2(path, "MCAP"), ROS),
    "mcap-by-file": (lambda drive, path: drive.ros2(path, "MCAP", "FILE"), ROS),
    "zstd.mcap": (lambda drive, path: drive.mcap(path, "ZSTD"), ROS),
    "lz4.mcap": (lambda drive, path: drive.mcap(path, "LZ4"), ROS),
    "big-endian.mcap": (lambda drive, path: drive.mcap(path, "NONE", False), ROS),
    "flight.ulg": (lambda drive, path: drive.ulog(path), "log.gnss.topic=sensor_gps"),
    "v6.mat": (lambda drive, path: drive.mat(path, "6"), ARRAYS),
    "v7.mat": (lambda drive, path: drive.mat(path, "7"), ARRAYS),
    "v73.mat": (lambda drive, path: drive.mat(path, "7.3"), ARRAYS),
    "plain.npz": (lambda drive, path: drive.npz(path, np.savez), ARRAYS),
    "packed.npz": (lambda drive, path: drive.npz(path, np.savez_compressed), ARRAYS),
}


@pytest.fixture(scope="module")
def simulated(tmp_path_factory, installed):
    folder = tmp_path_factory.mktemp("drive")
    sets = "--set duration=30 --set 'filter.aids=[gnss]'"
    shell(f"kfleet simulate ins-gnss {sets} --out log", folder, installed)
    shell("rm log/truth.csv log/alignment.csv", folder, installed)
    return folder / "log"


@pytest.fixture(scope="module")
def replay(simulated, installed):
    def run(folder, keys):
        sets = " ".join(f"--set '{key}'" for key in keys.split())
        said = shell(f"kfleet run {simulated}/study.toml {sets} --out out", folder, installed)
        found = summary(folder / "out")
        ends = [found["states"][name]["final_estimate"] for name in ("x", "y", "z", "vx")]
        return [found["nis"]["mean"], found["measurements"]["used"], *ends], said

    return run


def with_origin(keys):
    return f"{keys} log.origin=[{','.join(map(str, ORIGIN))}]"


def rows_in(file, folder, installed):
    said = shell(f"kfleet inspect {file} --json 2>errors", folder, installed)
    return sum(table["rows"] for table in json.loads(said)["tables"])


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_result_of_the_csv(name, simulated, replay, tmp_path):
    write, keys = WRITERS[name]
    write(Drive(simulated), tmp_path / name)
    found, said = replay(tmp_path, with_origin(f"log.path={name} {keys}"))
    assert "warning" not in said
    assert found == pytest.approx(replay(tmp_path, "")[0], abs=2e-3)


def test_gzipped_tables_and_nmea_do_too(simulated, replay, tmp_path):
    Drive(simulated).nmea(tmp_path / "fixes.nmea.gz")
    (tmp_path / "imu.csv.gz").write_bytes(gzip.compress((simulated / "imu.csv").read_bytes()))
    keys = f"log.path=. log.gnss.file=fixes.nmea.gz log.imu.time_offset={START}"
    assert replay(tmp_path, with_origin(keys))[0] == pytest.approx(
        replay(tmp_path, "")[0], abs=2e-3
    )


@pytest.mark.parametrize("name", ["plain.bag", "bz2.bag", "lz4.bag", "zstd.mcap", "flight.ulg"])
def test_the_more_of_a_cut_off_file_the_more_rows(name, simulated, installed, tmp_path):
    WRITERS[name][0](Drive(simulated), tmp_path / name)
    whole = (tmp_path / name).read_bytes()
    counts = []
    for share in (0.3, 0.6, 0.9):
        (tmp_path / "cut").write_bytes(whole[: int(share * len(whole)) | 1])
        counts.append(rows_in("cut", tmp_path, installed))
        assert "cut off" in (tmp_path / "errors").read_text()
    assert 0 < counts[0] < counts[1] < counts[2] <= rows_in(name, tmp_path, installed)


def test_a_bag_of_several_files_is_one_recording(simulated, installed, tmp_path):
    Drive(simulated).ros2(tmp_path / "bag", "SQLITE3")
    rows = rows_in("bag", tmp_path, installed)
    shutil.copy(next((tmp_path / "bag").glob("*.db3")), tmp_path / "bag/bag_10.db3")
    assert rows_in("bag", tmp_path, installed) == rows
    metadata = tmp_path / "bag/metadata.yaml"
    metadata.write_text(
        re.sub(r"(?m)^( *- )\w+\.db3$", r"\g<0>\n\1bag_10.db3", metadata.read_text())
    )
    assert rows_in("bag/metadata.yaml", tmp_path, installed) == 2 * rows


def mcap_with_chunk(unpacked_size, packed):
    chunk = bytes(16) + struct.pack("<QII4sQ", unpacked_size, 0, 4, b"zstd", len(packed)) + packed
    return b"\x89MCAP0\r\n" + struct.pack("<BQ", 6, len(chunk)) + chunk


def huge_npz(path):
    header = b"{'descr': '<f8', 'fortran_order': False, 'shape': (100000000000, 3), }\n"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a.npy", b"\x93NUMPY\x01\x00" + struct.pack("<H", len(header)) + header)


def huge_mat(path):
    packed = zlib.compress(struct.pack("<II", 14, 4_000_000_000))
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM"
    path.write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)


def zeros_that_lie(path):
    record = struct.pack("<BQ", 0x80, 900_000_000) + bytes(200_000_000)
    path.write_bytes(mcap_with_chunk(1000, zstandard.compress(record)))


HARMFUL = {
    "bag": lambda path: path.write_bytes(b"#ROSBAG V2.0\n" + struct.pack("<I", 4_000_000_000)),
    "mcap": lambda path: path.write_bytes(mcap_with_chunk(2**50, b"1234")),
    "mcap that lies": zeros_that_lie,
    "npz": huge_npz,
    "mat": huge_mat,
    "gzip": lambda path: path.write_bytes(gzip.compress((b"#" * 999 + b"\n") * 200_000 + b"1\n")),
}


@pytest.mark.parametrize("name", HARMFUL)
def test_a_small_file_that_claims_or_unpacks_to_much_is_refused(name, installed, tmp_path):
    HARMFUL[name](tmp_path / "file")
    assert (tmp_path / "file").stat().st_size < 1_000_000
    keys = "--set log.path=file --set log.gyro.topic=a" if name != "gzip" else "--set log.path=file"
    done = attempt(f"ulimit -v 1500000; kfleet run heading {keys}", tmp_path, installed)
    assert done.returncode == 2, done.stdout
    assert any(word in done.stdout for word in ("claims", "would unpack", "no header")), done.stdout


def test_the_guide_leads_from_a_bag_to_a_verdict(simulated, installed, tmp_path):
    Drive(simulated).ros1(tmp_path / "drive.bag")
    run_page(CHECKOUT / "docs/guides/from-a-bag.md", tmp_path, installed)
    found = summary(tmp_path / "results/drive")
    # The truck stands for 10 s, and the filter takes its heading from the course.
    assert 10 < found["start"] < 16
    assert found["measurements"]["used"] == 31 - found["start"]
