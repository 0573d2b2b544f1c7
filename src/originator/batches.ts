/** A file this quick costs more to hand out than to run. */
const QUICK_MS = 50;
const LARGEST = 16;
/** Batches shrink towards the end, so that this many slots would still finish together. */
const SLOTS = 400;

/** Groups neighbours that were quick last time. The last 800, and so all of most jobs, go one by one. */
export function inBatches<T>(items: T[], expectedMs: (item: T) => number | undefined): T[][] {
  const batches: T[][] = [];
  let open: T[] | undefined;
  for (const [index, item] of items.entries()) {
    const isQuick = (expectedMs(item) ?? Infinity) < QUICK_MS;
    const size = Math.min(LARGEST, Math.floor((items.length - index) / SLOTS));
    if (open && isQuick && open.length < size) open.push(item);
    else {
      const batch = [item];
      batches.push(batch);
      open = isQuick ? batch : undefined;
    }
  }
  return batches;
}
