export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/**
 * Measures each contestant once a round, starting with a different one each time, so that drift in the machine falls
 * on all alike. Every other round runs backwards, so that none always follows the same one and meets its clearing up.
 * A ratio is the median of the rounds' ratios.
 */
export async function compare({ title, unit, rounds = 9, contestants, goals }) {
  const names = Object.keys(contestants);
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    const order = names.map((_, index) => names[(index + (round >> 1)) % names.length]);
    for (const name of round % 2 === 0 ? order : order.reverse()) results[name].push(await contestants[name]());
  }
  const show = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });
  const spreadOf = (values) => `${show(Math.min(...values))} to ${show(Math.max(...values))}`;
  console.log(`\n${title}`);
  for (const [name, values] of Object.entries(results)) {
    console.log(`  ${name.padEnd(18)}${show(median(values)).padStart(9)} ${unit}  (${spreadOf(values)})`);
  }
  for (const { ours = "appyml", peer, atLeast, atMost } of goals) {
    const ratios = results[ours].map((value, round) => value / results[peer][round]);
    const ratio = median(ratios);
    const met = atMost === undefined ? ratio >= atLeast : ratio <= atMost;
    const goal = atMost === undefined ? `at least ${atLeast}×` : `at most ${atMost}×`;
    const verdict = (atLeast ?? atMost) === undefined ? "" : `; ${goal}: ${met ? "met" : "MISSED"}`;
    console.log(`  ${ours} / ${peer}: ${ratio.toFixed(2)}×  (${spreadOf(ratios)}${verdict})`);
  }
}
