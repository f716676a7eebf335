// A round trip to another process and then a jump, beside so many idle sockets. Prints the milliseconds of one.

import { realMs } from "../src/testing/bun/real-time.ts";
import { withFakeTime } from "../src/testing.ts";

const ECHO = `console.log(Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data: (socket, data) => void socket.write(data) } }).port)`;
const ROUNDS = 500;

await using peer = Bun.spawn([process.execPath, "-e", ECHO]);
const port = Number(Buffer.from((await peer.stdout.getReader().read()).value));
let onAnswer = () => {};
const connect = () => Bun.connect({ hostname: "127.0.0.1", port, socket: { data: () => onAnswer() } });
const sockets = [];
while (sockets.length <= Number(process.argv[2])) sockets.push(await connect());

async function timeRounds(): Promise<number> {
  const start = realMs();
  for (let round = 0; round < ROUNDS; round++) {
    sockets[0].write("?");
    await new Promise<void>((resolve) => {
      onAnswer = resolve;
    });
    await Bun.sleep(1000);
  }
  return (realMs() - start) / ROUNDS;
}

console.log(await withFakeTime(() => timeRounds().then(timeRounds)));
for (const socket of sockets) socket.terminate();
