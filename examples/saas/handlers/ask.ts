import { events, HttpError, type Route, sql } from "runtime:app";
import OpenAI from "openai";
import { memberOf } from "./guards.ts";

const ask: Route<"POST /teams/:team/ask"> = async ({ body }, ctx) => {
  const { team } = memberOf(ctx);
  if (team.plan !== "pro") throw new HttpError(402, "Questions are part of the Pro plan");
  const feedback = await ctx.db.all(
    sql`select kind, text from feedback where team_id = ${team.id} order by created_at desc limit 100`,
  );
  const openai = new OpenAI({ apiKey: ctx.env.OPENAI_KEY, baseURL: ctx.settings.modelUrl });
  // Awaited here, so that a refusal is an error and not a broken stream.
  const chunks = await openai.chat.completions.create({
    model: ctx.settings.model,
    stream: true,
    messages: [
      { role: "system", content: "Answer briefly, from the customer feedback that you are given as JSON." },
      { role: "user", content: JSON.stringify(feedback) },
      { role: "user", content: body.question },
    ],
  });
  async function* words(): AsyncGenerator<{ data: object }> {
    for await (const { choices } of chunks) {
      const text = choices[0]?.delta.content;
      if (text) yield { data: { text } };
    }
  }
  return events(words());
};
export default ask;
