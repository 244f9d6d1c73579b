const MOST_COPIED = 256;
/** A copy is due after so many entries have come, which is well before a table could grow old. */
export const REHASH_AFTER = 16;

/**
 * A copy to use in place of a Map whose entries come and go quickly. Each time a Map is resized, its old table points
 * to the new one. Once one table is in the old heap, that chain drags every later entry there too, with all it holds.
 */
export function rehashed<K, V>(map: Map<K, V>): Map<K, V> {
  return map.size === 0 ? new Map() : map.size <= MOST_COPIED ? new Map(map) : map;
}
