import { type Result, sizeOfRow, type Value } from "../driver.ts";
import type { RowList } from "../sqlite-connection.ts";
import { MOST_ROWS, MOST_SIZE } from "./bounded.ts";

const MOST_STATEMENTS = 100;

/** How much one transaction may do on the host's thread. That also bounds its commit, and what a move must replay. */
export class Allowance {
  #statements = 0;
  #size = 0;

  admitsStatement(values: readonly Value[]): boolean {
    return ++this.#statements <= MOST_STATEMENTS && this.#admits(values);
  }

  admitsResult({ rows }: Result): boolean {
    return rows.length <= MOST_ROWS && rows.every((row) => this.#admits(row));
  }

  /** Stops a query at the first row that is too many. */
  rowList(): RowList {
    const list: Value[][] = [];
    let size = this.#size;
    const add = (row: Value[]): void => {
      size += sizeOfRow(row);
      if (list.push(row) > MOST_ROWS || size > MOST_SIZE) throw new RangeError("Too many rows for the host's thread");
    };
    return { list, add };
  }

  #admits(values: readonly Value[]): boolean {
    this.#size += sizeOfRow(values);
    return this.#size <= MOST_SIZE;
  }
}
