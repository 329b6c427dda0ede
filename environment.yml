# All that scripts/run and scripts/test need, with no root and no apt:
#   micromamba create -f environment.yml && micromamba activate kfleet
# For a GPU, add cuda-nvcc, cuda-cudart-static and libcublas-dev.
name: kfleet
channels: [conda-forge, nodefaults]
dependencies:
  - gxx
  - cmake>=3.25
  - ninja
  - cli11
  - eigen
  - fmt
  - libboost-devel
  - nlohmann_json
  - tomlplusplus
  - xsimd
  - xxhash
  - yaml-cpp
  - zlib
  # Recordings
  - bzip2
  - geographiclib-cpp
  - libmatio
  - libsqlite
  - lz4-c
  - zstd
  # The tests and benchmarks
  - benchmark
  - cccl
  - gmock
  - gtest
