#!/usr/bin/env bash
# Installs what is missing: npm's packages and, with --test or --linux, the Debian packages for that job.
set -euo pipefail
cd "$(dirname "$0")/.."

test_packages=(
  gdb-multiarch clang-22 lld-22 llvm-22 lldb-22 qemu-system-misc opensbi u-boot-qemu
  gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf device-tree-compiler mypy pyflakes3 git procps
)
linux_packages=(linux-source-6.12 gcc-riscv64-linux-gnu libc6-dev-riscv64-cross build-essential flex bison bc cpio)

install_debian() {
  local missing=()
  for package in "$@"; do
    dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  if ((EUID != 0)) || ! command -v apt-get >/dev/null; then
    echo "Some Debian packages are missing. Run:" >&2
    echo "  sudo apt-get update && sudo apt-get install --no-install-recommends ${missing[*]}" >&2
    exit 1
  fi
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}"
}

[[ node_modules/.package-lock.json -nt package-lock.json ]] || npm ci >&2
case "${1:-}" in
  --test) install_debian "${test_packages[@]}" ;;
  --linux) install_debian "${linux_packages[@]}" ;;
esac
