// bun run test:guest [name ...]: boots a throwaway Linux under QEMU and runs test/guest/NAME.guest.ts inside.

import { temporaryFolder } from "../support/processes.ts";
import { buildImage } from "./image.ts";
import { guestVerdict } from "./verdict.ts";

const TIME_LIMIT_MS = Number(process.env.GUEST_TIME_LIMIT_MS ?? 900_000);
/** Tests that need a boot of their own, with these kernel arguments. */
const OWN_BOOT = {
  "slow-source": "clocksource=acpi_pm",
  "fast-clock": "clocksource=tsc tsc=reliable",
  "fast-coarse": "",
};

async function boot({ kernel, initrd }, log, names, kernelArguments = "") {
  console.log(`Booting the guest for ${names.join(", ")}`);
  const files = names.map((name) => `./test/guest/${name}.guest.ts`).join();
  const machine =
    "-machine q35 -cpu max -m 1500 -display none -monitor none -no-reboot -nic none -device e1000e,romfile=";
  const append = `console=ttyS0 quiet panic=-1 bun_clock_guest=1 bun_clock_files=${files} ${kernelArguments}`;
  const qemu = Bun.spawn(
    [
      "qemu-system-x86_64",
      ...machine.split(" "),
      "-serial",
      `file:${log}`,
      "-kernel",
      kernel,
      "-initrd",
      initrd,
      "-append",
      append,
    ],
    {
      timeout: TIME_LIMIT_MS,
      killSignal: "SIGKILL",
      stderr: "pipe",
    },
  );
  const [status, complaints] = await Promise.all([qemu.exited, qemu.stderr.text()]);
  const text = await Bun.file(log)
    .text()
    .catch(() => "");
  console.log(text.replaceAll("\r", ""));
  if (qemu.signalCode) return `the guest was stopped by ${qemu.signalCode}; its time limit is ${TIME_LIMIT_MS} ms`;
  return status === 0 ? guestVerdict(text) : `QEMU failed: ${complaints}`;
}

const missing = ["qemu-system-x86_64", "busybox", "cpio", "cc"].filter((tool) => !Bun.which(tool));
if (missing.length > 0)
  throw new Error(`missing ${missing.join(", ")}: apt-get install qemu-system-x86 busybox-static cpio gcc`);

const known = [...new Bun.Glob("*.guest.ts").scanSync(import.meta.dir)]
  .map((file) => file.replace(".guest.ts", ""))
  .sort();
const names = process.argv.length > 2 ? process.argv.slice(2) : known;
if (!names.every((name) => known.includes(name))) throw new Error(`the guest tests are ${known.join(", ")}`);

using folder = temporaryFolder();
const image = await buildImage(folder.path);
const boots = [
  names.filter((name) => !(name in OWN_BOOT)),
  ...names.filter((name) => name in OWN_BOOT).map((name) => [name]),
];
for (const group of boots.filter(({ length }) => length > 0)) {
  const failure = await boot(image, `${folder.path}/${group[0]}.log`, group, OWN_BOOT[group[0]]);
  if (!failure) continue;
  console.error(`FAILED: ${failure}`);
  process.exitCode = 1;
}
