// Loaded into the app's processes. Memory that is read after a collection is steady enough to compare.
process.on("SIGUSR2", () => {
  globalThis.gc();
  globalThis.gc();
  console.log(`memory of ${process.pid}: ${JSON.stringify(process.memoryUsage())}`);
});
