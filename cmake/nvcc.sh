#!/bin/sh
# Usage: nvcc.sh FOLDER NVCC ARGUMENT...
# Compiles to FOLDER/kernels.o, and leaves the PTX and the report of ptxas beside it.
set -eu
folder=$1
shift
mkdir -p "$folder/kept"
trap 'rm -rf "$folder/kept"' EXIT
if ! "$@" -c -o "$folder/kernels.o" -MD -MF "$folder/kernels.d" -Xptxas -v \
  --keep --keep-dir "$folder/kept" 2>"$folder/ptxas.txt"; then
  cat "$folder/ptxas.txt" >&2
  exit 1
fi
grep -v -e '^ptxas info' -e 'bytes stack frame' "$folder/ptxas.txt" >&2 || true
cat "$folder"/kept/*.ptx >"$folder/kernels.ptx"

# nvcc drops device code that reaches a host function, and may say nothing of it.
if ! awk '/\.entry .*filter_kernel/ { empty += open; open = 1 } /st\.global/ { open = 0 }
  END { exit empty + open }' "$folder/kernels.ptx"; then
  rm "$folder/kernels.o"
  echo "error: a filter's CUDA kernel is empty; mark each function of the model KFLEET_FN" >&2
  exit 1
fi
