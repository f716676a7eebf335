// Builds the guest: Debian's kernel, unpacked and never installed, and an initramfs with Bun and the sources.

import { cpSync, existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { $ } from "bun";
import { compile, compileLibrary } from "../support/c.ts";
import { compileDarwinStandIn } from "../support/darwin.ts";
import { ROOT } from "../support/processes.ts";

const KERNEL = join(ROOT, ".cache/guest-kernel");

async function fetchKernel() {
  const work = `${KERNEL}.partial`;
  rmSync(work, { recursive: true, force: true });
  mkdirSync(work, { recursive: true });
  const [name] = /linux-image-\d\S+/.exec(await $`apt-cache depends linux-image-amd64`.text());
  await $`apt-get download ${name}`.cwd(work).quiet();
  await $`sh -c ${"dpkg -x *.deb all && cp all/boot/vmlinuz-* vmlinuz && cp $(find all -name 'e1000e.ko*') . && rm -r all *.deb"}`.cwd(
    work,
  );
  if (existsSync(`${work}/e1000e.ko.xz`)) await $`xz -d e1000e.ko.xz`.cwd(work);
  renameSync(work, KERNEL);
}

// `reboot -f` ends QEMU under -no-reboot; `poweroff` hangs after a suspend.
const INIT = `#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
insmod /e1000e.ko
cd /project
NO_COLOR=1 bun test --timeout 120000 $(echo "$bun_clock_files" | tr , ' ') >/tmp/log 2>&1
status=$?
cat /tmp/log
echo "GUEST EXIT $status"
sleep 1
reboot -f
`;

/** Returns the paths of the kernel and of an initramfs made in `folder`. */
export async function buildImage(folder) {
  if (!existsSync(KERNEL)) await fetchKernel();
  const root = join(folder, "root");
  const copy = (from, to) => {
    mkdirSync(dirname(join(root, to)), { recursive: true });
    cpSync(from, join(root, to), { recursive: true, dereference: true });
  };
  copy(process.execPath, "bin/bun");
  copy(Bun.which("busybox"), "bin/busybox");
  for (const [library] of (await $`ldd ${process.execPath}`.text()).matchAll(/\/\S+/g)) copy(library, library);
  copy(join(KERNEL, "e1000e.ko"), "e1000e.ko");
  // Without bunfig.toml, whose preload gives up the right to set the time.
  for (const path of ["package.json", "src", "test"]) copy(join(ROOT, path), `project/${path}`);
  const built = [compileLibrary("unsupported"), compileLibrary("witness"), compileDarwinStandIn(), compile("sandbox")];
  for (const path of built) copy(path, `built/${path.split("/").at(-1)}`);
  for (const path of ["proc", "sys", "dev", "tmp"]) mkdirSync(join(root, path));
  writeFileSync(join(root, "throwaway"), "");
  writeFileSync(join(root, "init"), INIT, { mode: 0o755 });
  await $`sh -c ${"find . | cpio --quiet -o -H newc -R 0:0 > ../initrd"}`.cwd(root);
  return { kernel: join(KERNEL, "vmlinuz"), initrd: join(folder, "initrd") };
}
