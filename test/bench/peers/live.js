// What a live component does for an event, by hand: change the state, render the view, and send it.
import { createServer } from "node:http";
import { Liquid } from "liquidjs";
import { WebSocketServer } from "ws";
import "./steady.js";

const liquid = new Liquid({ outputEscape: "escape" });
const view = liquid.parse(process.env.VIEW);
const server = createServer();

new WebSocketServer({ server }).on("connection", (socket) => {
  const state = JSON.parse(process.env.STATE);
  socket.on("message", (message) => {
    const { seq } = JSON.parse(message);
    state.count++;
    socket.send(JSON.stringify({ seq, html: liquid.renderSync(view, state) }));
  });
});
server.listen(0, "127.0.0.1", () => console.log(`listening on http://127.0.0.1:${server.address().port}`));
