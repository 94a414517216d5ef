#!/usr/bin/env bash
# Boots the kernel of linux.sh on 1 and on 4 harts, and debugs it in GDB. The build makes this too slow for CI.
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

registers='gdb.execute("thread apply all info all-registers", to_string=True)'
expect "backwards and forwards on two harts" "breakpoint 2, .*smp_callin.*the same: True.*init: all checks passed" \
  gdb-multiarch -nx -batch build/linux/vmlinux \
  -ex "target remote | node dist/shadowhart.js serve --stdio ${machine[*]} --harts 2 --append console=ttyS0" \
  -ex "break *kernel_execve" -ex continue -ex "python before = $registers" \
  -ex "tbreak *smp_callin" -ex reverse-continue -ex "reverse-stepi 20" -ex continue \
  -ex "python print('the same:', before == $registers)" -ex delete -ex continue
