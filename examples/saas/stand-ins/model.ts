// Speaks OpenAI's streaming protocol. It counts and quotes, as it has no model behind it.
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import type { FastifyInstance } from "fastify";

async function* chunksOf(text: string): AsyncGenerator<string> {
  for (const content of text.split(/(?= )/)) {
    await sleep(25);
    yield `data: ${JSON.stringify({ object: "chat.completion.chunk", choices: [{ index: 0, delta: { content } }] })}\n\n`;
  }
  yield "data: [DONE]\n\n";
}

export function addModel(server: FastifyInstance): void {
  server.post<{ Body: { messages: { content: string }[] } }>("/v1/chat/completions", ({ body }, reply) => {
    const feedback: { kind: string; text: string }[] = JSON.parse(body.messages[1].content);
    const problem = feedback.find(({ kind }) => kind === "problem");
    const finding = problem ? `The latest problem is: “${problem.text}”` : "Nobody has reported a problem.";
    const answer = `I am a stand-in, so I can only count and quote. Pieces of feedback: ${feedback.length}. ${finding}`;
    return reply.type("text/event-stream").send(Readable.from(chunksOf(answer)));
  });
}
