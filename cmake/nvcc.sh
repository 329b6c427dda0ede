#!/bin/sh
# Usage: nvcc.sh [--object | --shared | --shared-runtime | --probe] FOLDER NVCC CXX ARGUMENT...
# Compiles to FOLDER/kernels.o, and leaves the PTX and the report of ptxas beside it. --shared also
# links that and FOLDER/linked.o into FOLDER/kernels.so, --shared-runtime does so with libcudart.so,
# and --probe only tells whether nvcc can work here.
set -eu
mode=--object
case $1 in --*) mode=$1 && shift ;; esac
folder=$1 nvcc=$2 preferred=$3
shift 3

# Each nvcc refuses the compilers that came after it. One that the user has chosen stands.
host=
case "${NVCC_CCBIN:+ccbin} ${NVCC_PREPEND_FLAGS:-} ${NVCC_APPEND_FLAGS:-}" in
  *ccbin* | *compiler-bindir*) ;;
  *)
    for name in "${CUDAHOSTCXX:-$preferred}" g++ g++-15 g++-14 g++-13 g++-12 g++-11 clang++; do
      if host=$(command -v "$name") && "$nvcc" -ccbin "$host" -std=c++20 -x cu -E /dev/null >/dev/null 2>&1; then
        break
      fi
      host=
    done
    if [ -z "$host" ]; then
      echo "nvcc accepts none of the C++ compilers here; install an older one, such as g++-12, or name it in CUDAHOSTCXX" >&2
      exit 1
    fi
    ;;
esac
[ "$mode" != --probe ] || exit 0

mkdir -p "$folder/kept"
trap 'rm -rf "$folder/kept"' EXIT
# Quotients and roots in f32 are then within 2 ulp, and need no branch.
if ! "$nvcc" ${host:+-ccbin "$host"} -prec-div=false -prec-sqrt=false "$@" -c -o "$folder/kernels.o" -MD -MF "$folder/kernels.d" -Xptxas -v \
  --keep --keep-dir "$folder/kept" 2>"$folder/ptxas.txt"; then
  cat "$folder/ptxas.txt" >&2
  exit 1
fi
grep -v -e '^ptxas info' -e 'bytes stack frame' "$folder/ptxas.txt" >&2 || true
cat "$folder"/kept/*.ptx >"$folder/kernels.ptx"

# nvcc drops device code that reaches a host function, and may say nothing of it.
if ! awk '/\.entry .*filter_kernel/ { empty += open; open = 1 } /red\.global\.add\.f64/ { open = 0 }
  END { exit empty + open }' "$folder/kernels.ptx"; then
  rm "$folder/kernels.o"
  echo "error: a filter's CUDA kernel is empty; mark each function of the model KFLEET_FN" >&2
  exit 1
fi

if [ "$mode" != --object ]; then
  [ "$mode" = --shared ] && runtime=static || runtime=shared
  # NVIDIA's wheels have the runtime and cuBLAS there, where neither nvcc nor the loader looks.
  libraries=$(dirname "$nvcc")/../lib
  "$nvcc" ${host:+-ccbin "$host"} -shared -cudart "$runtime" -Xlinker -Bsymbolic -Wno-deprecated-gpu-targets \
    -L"$libraries" -Xlinker -rpath,"$libraries" \
    -o "$folder/kernels.so" "$folder/kernels.o" "$folder/linked.o" -ldl
fi
