#!/usr/bin/env bash
# Builds Linux 6.12 from Debian's source package, and an initrd around linux-init.c, into build/linux/.
set -euo pipefail
cd "$(dirname "$0")/.."
bash scripts/install.sh --linux

out=$PWD/build/linux
source=${LINUX_SOURCE:-${TMPDIR:-/tmp}/shadowhart-linux-source}
export ARCH=riscv CROSS_COMPILE=riscv64-linux-gnu- KBUILD_BUILD_USER=shadowhart KBUILD_BUILD_HOST=shadowhart

options=(
  64BIT MMU SMP FPU ARCH_VIRT RISCV_SBI RISCV_ISA_C RISCV_ISA_FALLBACK NONPORTABLE
  PRINTK PRINTK_TIME TTY SERIAL_8250 SERIAL_8250_CONSOLE SERIAL_OF_PLATFORM SERIAL_EARLYCON
  BLK_DEV_INITRD BINFMT_ELF MULTIUSER FUTEX POSIX_TIMERS HIGH_RES_TIMERS NO_HZ_IDLE
  POWER_RESET POWER_RESET_SYSCON POWER_RESET_SYSCON_POWEROFF
)

build_kernel() {
  if [[ ! -e $source/.unpacked ]]; then
    mkdir -p "$source"
    tar -xf /usr/src/linux-source-6.12.tar.xz -C "$source" --strip-components=1
    touch "$source/.unpacked"
  fi
  make -sC "$source" tinyconfig
  for option in "${options[@]}"; do "$source/scripts/config" --file "$source/.config" --enable "$option"; done
  make -sC "$source" olddefconfig
  make -sC "$source" -j"$(nproc)" Image
  cp "$source/vmlinux" "$source/arch/riscv/boot/Image" "$out"
}

build_initrd() {
  mkdir -p "$out/root"
  "${CROSS_COMPILE}gcc" -O2 -Wall -static scripts/linux-init.c -lm -o "$out/root/init"
  (cd "$out/root" && echo init | cpio --quiet -o -H newc -R 0:0) >"$out/initrd.cpio"
}

mkdir -p "$out"
[[ $out/Image -nt scripts/linux.sh ]] || build_kernel
build_initrd
echo "Built Image, vmlinux and initrd.cpio in $out"
