// Socket.IO or plain ws. A POST sends a burst of `count` messages to every socket.
import { createServer } from "node:http";
import { Server } from "socket.io";
import { WebSocketServer } from "ws";
import "./steady.js";

const server = createServer(async (request, response) => {
  const { count, message } = JSON.parse(Buffer.concat(await request.toArray()));
  for (let n = 0; n < count; n++) broadcast(message);
  response.end();
});

let broadcast;
if (process.argv[2] === "ws") {
  const { clients } = new WebSocketServer({ server });
  broadcast = (message) => {
    const text = JSON.stringify(message);
    for (const client of clients) client.send(text);
  };
} else {
  const io = new Server(server, { transports: ["websocket"], pingInterval: 3_600_000 });
  io.on("connection", (socket) => socket.join("room"));
  broadcast = (message) => io.to("room").emit("m", message);
}
server.listen(0, "127.0.0.1", () => console.log(`listening on http://127.0.0.1:${server.address().port}`));
