import { exported, type Generator, moduleOf, type Plan, type Request } from "../../feature-kit/generator.ts";

interface Hook {
  /** Its own name, and those that Rails and Azu give it. */
  readonly names: readonly [own: string, ...others: string[]];
  readonly type: string;
  readonly code: string;
}

const HOOKS: readonly Hook[] = [
  {
    names: ["connect", "subscribed", "on_connect"],
    type: "Connect",
    code: '(_, { socket, log }) => log.info("connected", { socket: socket.id })',
  },
  {
    names: ["disconnect", "unsubscribed", "on_close"],
    type: "Disconnect",
    code: '({ code }, { log }) => log.info("disconnected", { code })',
  },
  { names: ["receive", "on_message"], type: "Receive", code: "(message, { socket }) => socket.send(message)" },
  { names: ["binary", "on_binary"], type: "Binary", code: "(bytes, { socket }) => socket.send(bytes)" },
];

function plan({ name, actions, settings }: Request): Plan {
  const file = `handlers/channels/${name}.ts`;
  const hooks = HOOKS.filter(({ names }) => names.some((one) => actions.includes(one)));
  const asked = actions.filter((action) => !hooks.some(({ names }) => names.includes(action)));
  const types = actions.length > 0 ? asked : ["say"];
  const data = { type: "object", properties: { text: { type: "string", maxLength: 1000 } } };
  const messages = Object.fromEntries(types.map((type) => [type, data]));
  const handlers = types.map((type) => {
    const code = `({ text }, { broadcast }) =>\n  broadcast("${name}", { type: "${type}", text })`;
    return exported(type, `Message<"${name}", "${type}">`, code);
  });
  const lifecycle = hooks.map(({ names: [own], type, code }) => exported(own, `${type}<"${name}">`, code));
  const imported = [...hooks.map(({ type }) => type), ...(types.length > 0 ? ["Message"] : [])].sort();
  const { port, tls } = settings.config.server;
  return {
    declarations: [
      {
        section: "channels",
        name,
        value: { path: `/${name}`, handler: file, streams: [name], ...(types.length > 0 && { messages }) },
      },
    ],
    files: { [file]: moduleOf(imported, [...lifecycle, ...handlers]) },
    hint: `From a browser:

  const socket = new WebSocket("${tls ? "wss" : "ws"}://localhost:${port}/${name}");
  socket.onmessage = ({ data }) => console.log(JSON.parse(data));
  socket.onopen = () => {
${types.map((type) => `    socket.send(JSON.stringify({ type: "${type}", text: "Hello" }));`).join("\n")}
  };`,
  };
}

export const generator: Generator = {
  kind: "channel",
  position: 20,
  help: { position: 20, actions: "its messages, and any of subscribed, unsubscribed and receive" },
  plan,
};
