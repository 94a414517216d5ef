#!/usr/bin/env bash
# Boots the kernel of linux.sh on 1 and on 4 harts, and stops it in GDB. The build makes this too slow for CI.
set -euo pipefail
cd "$(dirname "$0")/.."
bash scripts/linux.sh
npm run --silent build

machine=(/usr/lib/riscv64-linux-gnu/opensbi/generic/fw_jump.elf --log-level warn)
machine+=(--kernel build/linux/Image --initrd build/linux/initrd.cpio)

# Runs a command, and fails unless its output matches the pattern.
expect() {
  local title=$1 pattern=$2 output
  shift 2
  if output=$(timeout 300 "$@" 2>&1) && [[ $output =~ $pattern ]]; then
    echo "ok: $title"
  else
    printf '%s\nFAILED: %s\n' "$output" "$title" >&2
    exit 1
  fi
}

for harts in 1 4; do
  expect "boot with --harts $harts" "init: $harts CPUs.*init: read typed ahead.*init: all checks passed" \
    node dist/shadowhart.js run "${machine[@]}" --harts "$harts" --append "console=ttyS0 -- echo" <<<"typed ahead"
done

expect "a breakpoint set at reset" "Breakpoint 1, .*start_kernel" gdb-multiarch -nx -batch build/linux/vmlinux \
  -ex "target remote | node dist/shadowhart.js serve --stdio ${machine[*]}" \
  -ex "break start_kernel" -ex continue -ex kill
