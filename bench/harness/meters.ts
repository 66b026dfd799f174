/** Milliseconds of processor time so far, on every thread: the collector's and compiler's count. */
export function processorTime(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Bytes in use after a full collection. Typed arrays count, though they lie outside the heap. */
export async function bytesInUse(passes = 6): Promise<number> {
  for (let pass = 0; pass < passes; pass++) {
    gc!();
    await new Promise(setImmediate);
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}
