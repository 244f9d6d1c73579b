import { ValidationError } from "../../base/errors/errors.ts";
import { asTime } from "../../base/json/arguments.ts";

/** The format `date-time` also lets through what `Date` cannot read, and times with more digits than Redis's JSON keeps. */
export function postedTime(value: string, field: string): number {
  try {
    return asTime(value, field);
  } catch {
    throw new ValidationError({ [field]: "must be a time from 1970 to 2279, such as 2030-01-31T09:00:00Z" });
  }
}
