/** Gives a way to ask for `work`. Any number of asks while it runs, or before `after`, make it run once more. */
export function oneAtATime(after: Promise<unknown>, work: () => Promise<void>): () => void {
  let last = after;
  let isWaiting = false;
  return () => {
    if (isWaiting) return;
    isWaiting = true;
    last = last.then(
      () => {
        isWaiting = false;
        return work();
      },
      // Whoever awaits `after` reports that.
      () => undefined,
    );
  };
}
