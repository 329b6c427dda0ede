# shellcheck shell=bash
# The Debian packages that kfleet needs, for the scripts beside this file.

build_packages=(g++ cmake ninja-build libboost-dev libcli11-dev libeigen3-dev libfmt-dev
  libtomlplusplus-dev libxsimd-dev nlohmann-json3-dev libyaml-cpp-dev
  libjs-chart.js zlib1g-dev libbz2-dev libgeographiclib-dev liblz4-dev libmatio-dev libsqlite3-dev
  libxxhash-dev libzstd-dev)
test_packages=(libbenchmark-dev libboost-context-dev libgmock-dev libgtest-dev libthrust-dev
  libopenmpi-dev openmpi-bin chromium fonts-dejavu-core locales)

# Shows what the command printed only if it fails.
quietly() {
  local printed
  printed=$("$@" 2>&1) && return
  printf '%s\nerror: this failed: %s\n' "$printed" "$*" >&2
  return 1
}

# Installs those of the named packages that are missing, unless environment.yml has brought its own.
install_missing() {
  [[ ! -d ${CONDA_PREFIX:-/nowhere}/include/xsimd ]] || return 0
  if ! command -v apt-get >/dev/null; then
    echo "There is no apt-get here. If the build fails, use environment.yml or install your system's forms of: $*" >&2
    return
  fi
  local missing=() package as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) == installed* ]] ||
      missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "error: packages are missing. As root, run: apt-get install ${missing[*]}" >&2
      echo "Without root, use conda's: see environment.yml" >&2
      exit 1
    fi
    as_root=(sudo)
  fi
  echo "Updating the list of packages" >&2
  quietly "${as_root[@]}" apt-get update
  echo "Installing ${#missing[@]} packages: ${missing[*]}" >&2
  quietly "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y --no-install-recommends "${missing[@]}"
}

# Where Python's and conda's environments are made, from the top of the checkout.
# shellcheck disable=SC2034
environments=${KFLEET_ENVIRONMENTS:-$PWD/build-environments}

# Usage: python_environment FOLDER PACKAGE...
python_environment() {
  install_missing python3-dev python3-venv
  [[ -x $1/bin/pip ]] || python3 -m venv "$1"
  "$1/bin/pip" install --quiet --disable-pip-version-check "${@:2}" >&2
}

# Usage: conda_environment FOLDER ARGUMENT...
conda_environment() {
  [[ ! -e $1/whole ]] || return 0
  rm -rf "$1"
  micromamba create --root-prefix "$environments/conda-root" --yes --quiet --prefix "$@"
  touch "$1/whole"
}
