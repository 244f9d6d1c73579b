import { expect, onTestFinished, test, vi } from "vitest";
import { Call } from "../../runtime/sandbox/call.ts";
import { SentCalls } from "../../runtime/sandbox/sent-calls.ts";

test("a stopped call's time to clean up does not run out while another call keeps the news from it", () => {
  const clock = vi.spyOn(Date, "now").mockReturnValue(0);
  onTestFinished(() => clock.mockRestore());
  const [sent, call] = [new SentCalls(), new Call({}, "", {})];
  sent.add(call);
  sent.abort(call);
  clock.mockReturnValue(300);
  expect([sent.timeAborting(call.id), sent.sendAborts(), sent.timeAborting(call.id)]).toEqual([300, [call.id], 0]);
});
