import { type Item, jobItem, type Transfer } from "../transfer.ts";
import { decode } from "./codec.ts";
import type { Connection } from "./connection.ts";
import { type JobRow, withoutNulls } from "./jobs.ts";

const PAGE = 100;

function itemOf(json: string): Item {
  const item = withoutNulls(decode<Item | { kind: "job"; job: JobRow }>(json));
  if (!("job" in item)) return item;
  const { rank, ...job } = withoutNulls(item.job);
  return jobItem(job, rank);
}

export function postgresTransfer(connection: Connection): Transfer {
  return {
    async read() {
      // Fails as an outage does, if there is one.
      await connection.call("now");
      const client = await connection.connect();
      const settings = `set local search_path = ${connection.schema}; set local statement_timeout = 0`;
      await client
        .query(
          `begin isolation level repeatable read read only; ${settings}; declare items cursor for select all_items()::text as item`,
        )
        .catch((error) => {
          client.release(true);
          throw error;
        });
      return {
        async *[Symbol.asyncIterator]() {
          for (let count = PAGE; count === PAGE; ) {
            const { rows } = await client.query(`fetch ${PAGE} from items`);
            count = rows.length;
            for (const { item } of rows) yield itemOf(item);
          }
        },
        close: async () => client.release(true),
      };
    },
    write: (items) => connection.call("put", items),
    clear: (except) => connection.call("clear", { except }),
  };
}
