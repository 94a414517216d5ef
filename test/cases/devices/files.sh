# What people do with files. It runs in the guest, in the folder to try, and its output does not depend on the machine.
set -e
cd "$1"
echo one > a; echo two >> a; ln a hard; ln -s a soft; cat soft; stat -c '%h %s' hard; readlink soft
mkdir -p d/e/f; mv a d/e/f/b; mv d moved; cat moved/e/f/b
chmod 640 hard; chmod 700 moved; stat -c '%a %F' hard moved soft
touch -d '2001-02-03 04:05:06' hard; stat -c %Y hard
truncate -s 3 hard; cat hard; echo
exec 3< hard; rm hard moved/e/f/b; cat <&3; echo; exec 3<&-
rmdir moved 2>&1 || true; mkdir moved 2>&1 || true; cat missing 2>&1 || true
printf 'odd' > "$(printf 'caf\351 x')"; cat caf*; echo
cp /bin/busybox ./sh; ./sh -c 'echo ran'; cmp sh /bin/busybox
dd if=/dev/zero of=holes bs=1 count=1 seek=5000000000 2> /dev/null; stat -c %s holes; rm holes
mkdir many
for i in $(seq 100); do echo $i > many/a-rather-long-name-$i; done; ls many | md5sum
tar cf many.tar many; rm -r many; tar tf many.tar | wc -l
sync sh; df . > /dev/null; ls; echo finished
