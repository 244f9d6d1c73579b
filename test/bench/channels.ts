import { compare } from "./compare.ts";
import { crowd, deliveries, memoryPerSocket, start } from "./crowd.ts";

export default async function () {
  const names = ["appyml", "Socket.IO", "ws"];
  const contestants = await Promise.all(names.map(start));
  const crowds = await Promise.all(contestants.map((contestant) => crowd(contestant, 1000)));
  for (const [title, count, atLeast] of [
    ["Bursts of ten messages", 10, 4],
    ["Single messages", 1, 1],
  ]) {
    await compare({
      title: `${title} to 1,000 sockets`,
      unit: "deliveries/s",
      rounds: 5,
      contestants: Object.fromEntries(
        names.map((name, n) => [name, () => deliveries(contestants[n], crowds[n], count)]),
      ),
      goals: [{ peer: "Socket.IO", atLeast }],
    });
  }
  for (const socket of crowds.flatMap(({ sockets }) => sockets)) socket.resetAndDestroy();
  await Promise.all(contestants.map(({ stop }) => stop()));
  await compare({
    title: "Resident memory with 10,000 idle sockets",
    unit: "KB a socket",
    rounds: 3,
    contestants: Object.fromEntries(["appyml", "ws"].map((name) => [name, () => memoryPerSocket(name, 10_000)])),
    goals: [{ peer: "ws", atMost: 1.5 }],
  });
}
